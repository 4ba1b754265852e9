"""What a table's header means: which column is which, in what units, and times what factor."""

import re
from dataclasses import dataclass, field, replace

from ..constants import BOHR, HARTREE
from .cells import NUMBER, Cells, split

# Each unit's spellings, as patterns.
LENGTHS = {"bohr": r"bohrs?|a_?[0b]", "angstrom": r"[aå]ngstr(?:o|ö|oe)ms?|angs?|å|a"}
LENGTHS |= {"nm": r"nm|nanomet(?:er|re)s?", "pm": r"pm|picomet(?:er|re)s?", "fm": r"fm"}
ENERGIES = {"hartree": r"hartrees?|ha|e?_?h", "Ry": r"ry(?:d(?:berg)?)?s?", "keV": r"kev"}
ENERGIES |= {"eV": r"ev|electron.?volts?", "MeV": r"(?-i:Me?V|MEV)", "cm-1": r"cm\^?-1|1/cm"}
# How many of each unit make the atomic unit.
PER_ATOMIC = BOHR | HARTREE | {"pm": 1e3 * BOHR["nm"], "a.u.": 1.0}
ATOMIC = r"a\.? ?u\.?|atomic units?"
# Units that are not offered must still be noticed.
FOREIGN = r"[mμug]ev|m(?:ha|ry|e?h)|milli\w+|k?(?:j|cal)(?:/mol)?|joules?|mol|kelvin|[kmgt]?hz"
FOREIGN += r"|[cmμu]m|met(?:er|re)s?"
UNIT = "|".join([*ENERGIES.values(), *LENGTHS.values(), FOREIGN])

HEADING_LINES = 1000  # above the data, among which the headings are sought

# The numbering of columns in a header, such as "Columns:", "2:" or "(2)".
COLUMN_NUMBER = (
    r"(?i)^\s*col(?:umn)?s?\s*:|(?<![^\s,;])(?:col(?:umn)?\s*)?(?:\d+[:)]|[\[(]\d+[\])]:?)\s*"
)
# Without its unit, a heading is [sign] [number] [r*] name [(r)] [*r].
HEADING = re.compile(
    r"(?P<sign>[+-]?)(?P<number>\d+(?:\.\d+)?)?\*?(?P<before>r\*|r[._ ]?(?=v|u\b|pot))?"
    r"(?P<name>(?!r\d|ln|log|sqrt)[^\W\d][\w {}]*?)(?P<argument> ?\(r\))?(?P<after>\*r)?",
    re.I,
)
# A line that starts with two numbers holds settings, and its words name those and not the columns.
SETTINGS = re.compile(rf"\s*(?:{NUMBER.pattern}[\s;]+){{2}}", re.I)
RADIUS = re.compile(r"r|radi(?:us|i)", re.I)
# In R(I) V(I), the bracket is the row's index: no length is called so.
INDEXED_R = re.compile(r"r ?[\[(]([ijkn]|i[rx]|idx|index)[\])]", re.I)
# r, V or a function, as they stand in a formula and not in a word such as R-matrix.
SYMBOL = re.compile(r"(?<![^\W\d_])(?:r|r?v(?:eff|tot)?|ln|log|sqrt)(?!-?[^\W\d_])|[*^]", re.I)
Z_EFF = r"z_?{?eff.*"
# The names of the potential, with the likeliest first.
POTENTIALS = [
    r"v|potential",
    r"(?:v|u|pot\w*?)[_ {]*(?:tot\w*|eff\w*|ks|scf|energy)?}?",
    Z_EFF,
]

# A unit is meant as one if no number stands beside it and no noun follows, as in "Rydberg atom".
STATEMENT = re.compile(
    rf"(?:(?<![\d.\s])\s|[:=(\[/]|^)({UNIT})(?![\w-]|\W*\d)"
    rf"(?!\s+(?!(?:a\.u|for|on|at|with|throughout|(?:is|are) used|{UNIT})\b)[\w+])"
    rf"|(?<!\w)({UNIT})[ -](?:atomic )?units?\b",
    re.I,
)
# It is the table's unit if the words before it name the table, or nothing, and no other quantity.
THE_TABLE = re.compile(
    r"^\W*(?:all |the )*(?:$|(?:in|using|values|quantities|data|energy|energies)\b)"
    r"|\b(?:units?|potentials?|r?v(?:_?eff|_?tot)?|r|radi\w+|lengths?|distances?|grid|col\w*)\b",
    re.I,
)
# These words show that a unit belongs to something else, such as the nuclear radius.
ANOTHER = re.compile(r"\b(?:not|from|nucle\w+|rms|ioni\w+|chemical|cut-?off|photon)\b", re.I)
# r V or Z_eff in a sentence: as a formula, as "r times the potential", or as "effective charge".
PRODUCT = re.compile(
    r"(?<![\w^*/])(?:-?\d*\*?r\*?v\w*|-?v\w*(?:\(r\))?\*r(?![\w^*])|z_?eff)"
    r"|(r\*(?:the )?potential|potential\*r\b|multiplied by r\b)|(effective charge)",
    re.I,
)


@dataclass(frozen=True)
class Heading:
    """What a column's heading says. "-2rV (Ry)" has the factor -2, `times_r`, and the unit "Ry".

    Attributes
    ----------
    text, bare
        The heading as it is written, and without its unit.
    name
        The quantity's name, such as V or Zeff.
    factor
        The number that multiplies the quantity, or None if the heading is not understood.
    times_r
        Whether r multiplies it too.
    charge
        Whether it is Z_eff, which is -r V and has no unit.
    unit
        The unit as it is written, or None.
    """

    text: str = ""
    bare: str = ""
    name: str = ""
    factor: float | None = 1.0
    times_r: bool = False
    charge: bool = False
    unit: str | None = None

    @property
    def in_atomic_units(self) -> bool:
        return units(self.unit or "") == ["a.u."]


@dataclass
class Header:
    """All that a file says about its table.

    Attributes
    ----------
    headings
        One for each column.
    stated
        The units that titles and comments give to the table, each with the words around it.
    atomic_units
        Whether a title or a comment speaks of atomic units.
    product
        If a title or a comment speaks of r V or Z_eff, the heading that would say the same.
    """

    headings: list[Heading]
    stated: dict[str, str] = field(default_factory=dict)
    atomic_units: bool = False
    product: Heading | None = None

    def radii(self) -> list[int]:
        """The columns that are called r."""
        return [k for k, h in enumerate(self.headings) if RADIUS.fullmatch(h.bare)]

    def potentials(self) -> list[int]:
        """The columns with the best claim to be V."""
        for pattern in POTENTIALS:
            if found := [k for k, h in enumerate(self.headings) if _is(pattern, h.name)]:
                # U is as often one part of V as the whole, so it does not outrank Vc or Vxc.
                if _is("u", self.headings[found[0]].name):
                    return [k for k, h in enumerate(self.headings) if _is("[uv].*", h.name)]
                return found
        return []


def _is(pattern: str, text: str) -> bool:
    return re.fullmatch(pattern, text, re.I) is not None


def units(text: str) -> list[str] | None:
    """The names of the units in a product such as "eV*Å", or None if one is not known."""
    text = re.sub(r"(?i)^(?:in )?(?:units of )?|(?<!atomic) units?$", "", text.strip("[]() "))
    if _is(ATOMIC, text):
        return ["a.u."]
    names = []
    for word in re.split(r"[\s*_-]+(?![01bh]\b|volt)|\.(?=\w\w)", text.rstrip(".")):
        spellings = LENGTHS | ENERGIES | {"a.u.": ATOMIC}
        names += [next((name for name, ways in spellings.items() if _is(ways, word)), "")]
    return names if all(names) else None


def heading(text: str, index: str | None = None) -> Heading:
    """What a column's heading says. `index` is the letter that numbers the rows, as in V(I)."""
    plain = _tight(text[:100]).strip(" ,;")
    if index:
        plain = re.sub(rf" ?[\[(]{index}(?:,\w+)*[\])]", "", plain)
    bare, unit = _without_unit(plain)
    match = HEADING.fullmatch(bare)
    if not match or (match["before"] and match["after"]) or not float(match["number"] or 1):
        return Heading(text, bare, factor=None if bare else 1.0, unit=unit)
    name = match["name"]
    times_r = bool(match["before"] or match["after"])
    factor = float(match["sign"] + (match["number"] or "1"))
    if _is(Z_EFF, name) or (_is("z", name) and match["argument"]):
        if times_r:
            return Heading(text, bare, factor=None, unit=unit)
        return Heading(text, bare, name, -factor, times_r=True, charge=True, unit=unit)
    return Heading(text, bare, name, factor, times_r, unit=unit)


def _tight(text: str) -> str:
    """One spelling for a product, and no spaces in it."""
    return re.sub(r" ?(?:[*·×⋅]| times ) ?", "*", re.sub(r"[^\S\t]+", " ", text))


def _without_unit(text: str) -> tuple[str, str | None]:
    """Whatever is in brackets, or after "in" or a slash, is a unit. A suffix is if it reads so."""
    marked = r"(.+?) ?[\[(](?!r\)|r\])([^\[(]+)[\])]|(.+?)(?: in | ?/ ?|, ?)(.+)"
    suffix = rf"(.+?)[_ ]((?:(?:{UNIT}|au)[_* ]?){{1,2}})|(r?v)(ry|ryd|ev|ha)"
    for pattern in (marked, suffix):
        if match := re.fullmatch(pattern, text, re.I):
            bare, unit = filter(None, match.groups())
            if pattern == marked or len(unit) > 1 or RADIUS.fullmatch(bare):  # V_H is no unit
                return bare, unit
    return text, None


def read_header(cells: Cells) -> Header:
    """Find the line of headings, and read every other title and comment as sentences."""
    header, headings_line = _find_headings(cells)
    if not header.radii():
        header.headings = [_as_word(h, first=k == 0) for k, h in enumerate(header.headings)]
    if not (header.radii() or header.potentials()):
        # The line names neither column, so it is a sentence too. With "in", it is only that.
        is_sentence = headings_line is not None and " in " in cells.above[headings_line]
        header.headings = [
            Heading() if is_sentence else replace(h, factor=1.0) for h in header.headings
        ]
        headings_line = None
    for line, text in (cells.above | cells.below).items():
        if line != headings_line:
            _read_sentences(_tight(text), header)
    return header


def _find_headings(cells: Cells) -> tuple[Header, int | None]:
    """The headings, with any row of units under them, and their line.

    The last line with a name for each column wins, but one that names r beats all that do not.
    """
    width = len(cells.rows[0])
    header = Header([Heading()] * width)
    headings_line = None
    for line, text in list(cells.above.items())[-HEADING_LINES:]:
        if row := _units_row(text, cells.delimiter, width, header.radii()):
            pairs = zip(header.headings, row, strict=True)
            header.headings = [replace(h, unit=unit or h.unit) for h, unit in pairs]
        elif names := _names(text, cells.delimiter, width):
            index = next((match[1] for name in names if (match := INDEXED_R.match(name))), None)
            candidate = Header([heading(name, index) for name in names])
            if candidate.radii() or not header.radii():
                header = candidate
                headings_line = line
    return header, headings_line


def _as_word(heading: Heading, first: bool) -> Heading:
    """A heading in a line that does not name r, and may be a title like "Thomas-Fermi potential".

    Unless it holds a symbol or a unit, what is not understood in it is taken to be prose.
    """
    if SYMBOL.search(heading.bare):
        return heading
    if first or heading.factor is None:
        heading = replace(heading, factor=1.0, times_r=False)
    is_quantity = re.search(r"(?<!\w)[\d.]+ \w+$", heading.text)  # as in "Zinc, 500 eV"
    if heading.unit and (is_quantity or not _could_be_unit(heading.unit)):
        return replace(heading, unit=None)
    return heading


def _could_be_unit(text: str) -> bool:
    """False only for words such as "neutral" or "Hartree-Fock": a unit must never be ignored."""
    words = re.findall(r"[^\W\d_]+", text)
    has_prefix = rf"(?:[mμunpkgt]|milli|micro|kilo|mega)?(?:{UNIT}|volts?|wavenumbers?)"
    unit_like = [len(word) < 3 or _is(has_prefix, word) for word in words]
    return bool(units(text)) or all(unit_like) or any(_is(FOREIGN, word) for word in words)


def _names(text: str, delimiter: str | None, width: int) -> tuple[str, ...]:
    """The line cut into a name for each column, or nothing if it cannot be."""
    if len(text) > 100 * width or SETTINGS.match(text):
        return ()
    plain = re.sub(COLUMN_NUMBER, "", _tight(text))
    # Where spaces separate the names, "V in eV", "V (r)" and "V / eV" must each be one word.
    joined = re.sub(r"\s+in\s+([^\s,;]+)", r"(\1)", plain)
    joined = re.sub(r" (?=\(r\))| (?=/)|(?<=/) ", "", joined)
    for names in (split(plain, delimiter), split(joined, None), split(plain, ",")):
        if len(names) == width and not any(map(NUMBER.fullmatch, names)):
            return tuple(name.strip(",;") for name in names)
    return ()


def _units_row(text: str, delimiter: str | None, width: int, radii: list[int]) -> list[str]:
    """The unit of each column, if the line has them all in brackets, or has a length under r."""
    bracket = r"[\[(]([^\])]{0,40})[\])]"
    bracketed = re.findall(bracket, text)
    rest = re.sub(rf'{bracket}|[\s,;|"]', "", text)
    if len(bracketed) == width and not rest:
        return bracketed
    r_column = radii[0] if radii else 0
    for row in (split(text, delimiter), split(text, None)):
        if len(row) == width and set(units(row[r_column]) or []) & {*LENGTHS, "a.u."}:
            return list(row) if radii or all(map(units, row)) else []
    return []


def _read_sentences(text: str, header: Header) -> None:
    """Add to `header` what each clause of a title or comment says of the table."""
    for clause in re.split(r"[,;]|\.\s|\band\b", text):
        clause = clause.strip(" \t#")
        for match in STATEMENT.finditer(clause):
            unit = match[1] or match[2]
            if len(unit) == 1 and unit not in "Åå":
                continue  # a lone letter is more often a word or a symbol
            before = clause[max(match.start() - 80, 0) : match.start()]
            called_units = match[2] is not None  # as in "Rydberg units"
            if (called_units or THE_TABLE.search(before)) and not ANOTHER.search(before[-25:]):
                name = (units(unit) or [unit])[0]
                header.stated.setdefault(name, clause[:80])
        if re.search(r"(?i:atomic units|\ba\. ?u\b)|\b(?:in|units?:?) au\b", clause):
            header.atomic_units = True
        if word := PRODUCT.search(clause):
            header.product = heading("rV" if word[1] else "Zeff" if word[2] else word[0])
