from contextlib import nullcontext

import numpy as np
import pytest
from scipy.special import erf

from diracfem import (
    AccuracyWarning,
    MinMax,
    Potential,
    UniformNucleus,
    read_potential,
    solve,
    tabulated_potential,
)
from diracfem.constants import BOHR, HARTREE
from diracfem.elements import MODELS, nucleus
from diracfem.reader.text import MAX_BYTES

ATOM = Potential(lambda r: -(1 + 29 * np.exp(-2 * r)) / r)
R = np.geomspace(1e-6, 40, 300)
PROBE = np.geomspace(1e-8, 100, 77)


def rows(*columns, between=" ", form=".15e"):
    return "".join(
        between.join(format(x, form) for x in row) + "\n" for row in zip(*columns, strict=True)
    )


CLEAN = rows(R, ATOM(R))
LINES = CLEAN.splitlines(keepends=True)
COMMAS = CLEAN.replace(" ", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "potential.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_potential(path, **options)

    return read


SAVED = {
    "aligned": "".join("   " + line.replace(" ", "     ") for line in LINES),
    "tabs": CLEAN.replace(" ", "\t"),
    "commas": COMMAS,
    "commas and spaces": CLEAN.replace(" ", ", "),
    "trailing commas": COMMAS.replace("\n", ",,\n") + ",,,\n",
    "quoted": "".join('"' + line.strip().replace(" ", '","') + '"\n' for line in LINES),
    "semicolons, decimal commas": "r;V\n" + CLEAN.replace(" ", ";").replace(".", ","),
    "spaces, decimal commas": CLEAN.replace(".", ","),
    "Fortran": CLEAN.replace("e", "D"),
    "run together": CLEAN.replace(" ", ""),
    "run together, some rows": "Zinc, 0.1-40.0 bohr\n" + CLEAN.replace(" ", "", 100),
    "comments": "# a\n! b\n% c\n" + CLEAN.replace("\n", " # d\n", 3) + "# end\n",
    "title and header": "Zinc, Z = 30, run 2\n\nr [bohr]  V [Ha]\n" + CLEAN,
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Latin-1": ("Potentiel écranté\n" + CLEAN).encode("latin-1"),
    "typographic minus": CLEAN.replace("-", "−"),
    "descending": "".join(reversed(LINES)),
    "origin, infinite": "0 -inf\n" + CLEAN,
    "origin, placeholder": "0.0 0.0\n" + CLEAN,
    "origin, empty": "r,V\n0,\n" + COMMAS,
    "a count": "300\n" + CLEAN,
    "a title, then a count and Z": "Zinc\n300 30\n" + CLEAN,
    "a row twice": "".join(LINES[:100] + LINES[99:]),
    "1e-18 for the origin": "1e-18 -3e19\n" + CLEAN,
    "named columns": "index,V,r\n" + rows(range(len(R)), ATOM(R), R, between=","),
    "unnamed index": ",r,V\n" + rows(range(len(R)), R, ATOM(R), between=","),
    "header says r*V": "# r  r*V\n" + rows(R, R * ATOM(R)),
    "header gives units": "r (Å),V (eV)\n"
    + rows(R * BOHR["angstrom"], ATOM(R) * HARTREE["eV"], between=","),
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them(read, name):
    np.testing.assert_allclose(read(SAVED[name])(PROBE), read(CLEAN)(PROBE), rtol=1e-11)


def test_options(read):
    text = rows(0 * R, 2 * R * ATOM(R) * BOHR["nm"], R * BOHR["nm"])
    table = read(text, r_unit="nm", energy_unit="ry", times_r=True, columns=(2, 1))
    np.testing.assert_allclose(table(PROBE), read(CLEAN)(PROBE), rtol=1e-11)
    assert read("x y z\n" + rows(R, R, ATOM(R)), columns=["y", "z"]).charge == pytest.approx(30)


def test_lines_that_are_not_used_are_listed(read):
    assert [note[:6] for note in read("A title\n0 0\n" + CLEAN).notes] == ["line 1", "line 2"]


def with_line(number, text):
    return "".join([*LINES[: number - 1], text + "\n", *LINES[number:]])


BROKEN = {
    "line 5: a cell is missing": with_line(5, "1.3e-6"),
    "line 1: a cell is missing": with_line(1, "1e-6"),
    "line 6: a cell is missing": with_line(6, " -5").replace(" ", ","),
    "line 1: 'l.0e-6' is not": with_line(1, "l.0e-6 -3e7"),
    "line 7: 'NaN' is not": with_line(7, "1.42e-6 NaN"),
    "line 7: '#N/A' is not": with_line(7, "1.42e-6 #N/A"),
    "line 8: there is a cell too many": with_line(8, "1.5e-6 -2e7 1"),
    "line 9: r = .* is repeated": with_line(9, LINES[7].split()[0] + " -1"),
    "line 10: r = .* is out of order": with_line(9, "50 -1"),
    "line 1: r = -1 is negative": with_line(1, "-1 -1"),
    "line 1: there are 3 columns": rows(R, R, R),
    "3 columns.*sum.*tabulated_potential": "r r*Vc r*U\n" + rows(R, R, R),
    "line 1 has a point.*line 4 a comma": with_line(4, "1.2e-6 -25,000"),
    "unit 'kJ' of the heading.*energy_unit": "r [bohr] V [kJ]\n" + CLEAN,
    "needs 8 rows": "".join(LINES[:3]),
    "no row holds two numbers": "",
    "line 3: the text 'density' follows.*sections": with_line(3, "density"),
    "line 302: r = .* starts again.*sections": CLEAN + "# density\n" + CLEAN,
    "line 1 announces 400 rows, but 300": "400\n" + CLEAN,
    "no r column: no heading": rows(ATOM(R), ATOM(R) ** 2),
    "no r column: no heading names": "i V\n" + rows(range(len(R)), ATOM(R)),
    "no r column.*4 values to a line": "Zinc\n1 0.0\n30. 300\n"
    + rows(*(R * ATOM(R)).reshape(-1, 4).T, between=""),
    "no r column.*2 values to a line": rows(*(-R * ATOM(R)).reshape(-1, 2).T),
    "rows of numbers all start with a comment mark": "".join("!p " + line for line in LINES),
    "all start with a comment mark": "Z 30\n1 2\n" + "".join("#" + line for line in LINES),
    "no row holds two.*no r column": rows(ATOM(R)),
    r"heading 'r\^2\*V' has a factor": "r r^2*V\n" + CLEAN,
    "heading '4pi.*has a factor": "r 4pi*r*V\n" + CLEAN,
    r"heading 'ln\(r\)' is not": "ln(r) V\n" + CLEAN,
    "unit 'meV' of the heading": "r V_meV\n" + CLEAN,
    "unit 'kJ/mol' of the heading": "distance energy(kJ/mol)\n" + CLEAN,
    "unit 'J' of the heading": "R(I) V(J)\n" + CLEAN,
    "unit 'mRyd' of": "grid potential(mRyd)\n" + CLEAN,
    "unit '2' of": "grid potential/2\n" + CLEAN,
    "unit 'K' of the heading": "x V(K)\n" + CLEAN,
    "unit 'r' of the heading 'V/r'": "r V/r\n" + CLEAN,
    "says 'Energies in kcal/mol'": "# Energies in kcal/mol\n" + CLEAN,
    "says 'V in eV' and 'Rydberg units'": "# Neon, gas, V in eV\n# Rydberg units\n# r V\n" + CLEAN,
    "the 2 in the heading": "r 2rV(Ry)\n" + CLEAN,
    "not a text file": b"PK\x03\x04\0\0",
}


@pytest.mark.parametrize("message", BROKEN)
def test_broken_files_name_the_line_and_the_cause(read, message):
    with pytest.raises(ValueError, match=f"potential.txt.*{message}"):
        read(BROKEN[message])


def test_size_limit(read):
    with pytest.raises(ValueError, match="over 20 MB"):
        read(b"1" * (MAX_BYTES + 1))


@pytest.mark.parametrize("form", [".15e", ".5e"])
@pytest.mark.parametrize(
    ("potential", "r"),
    [
        (ATOM, np.geomspace(1e-6, 40, 40)),
        (ATOM, np.geomspace(1e-6, 40, 1000)),
        (ATOM, np.linspace(0.01, 20, 2000)),
        (ATOM, np.geomspace(1e-5, 0.5, 300)),
        (UniformNucleus(92, rms_fm=5.8), np.geomspace(1e-6, 40, 200)),
    ],
    ids=["coarse", "fine", "evenly spaced", "too short", "extended nucleus"],
)
def test_the_estimate_promises_no_more_than_the_table_allows(read, potential, r, form):
    with pytest.warns(AccuracyWarning, match="table's spacing"):
        found = solve(read("r V(Ha)\n" + rows(r, potential(r), form=form)), -1, 3, MinMax(1e-10))
    assert (abs(found.energies - solve(potential, -1, 3).energies) <= found.errors).all()


def test_a_fine_table_gives_ten_digits(read):
    r = np.geomspace(1e-7, 50, 10000)
    found = solve(read(rows(r, ATOM(r))), 1, 3, MinMax(1e-10))
    np.testing.assert_allclose(found.energies, solve(ATOM, 1, 3).energies, rtol=1e-10)


RY, EV, ANGSTROM = 2, HARTREE["eV"], BOHR["angstrom"]
# A header, with the factors on r and on V that it announces, and the power of r in the column.
HEADERS = [
    ("# r V(Ryd)", 1, RY, 0),
    ("r V_Ryd", 1, RY, 0),
    ("r（bohr）,V（Ry）", 1, RY, 0),
    ("r V in Ry", 1, RY, 0),
    ("r/bohr V(r)/Ry", 1, RY, 0),
    ("r V\n(bohr) (Ry)", 1, RY, 0),
    ("# radius potential\n# nm keV", BOHR["nm"], EV / 1000, 0),
    ("Model atom, Rydberg units\nr V", 1, RY, 0),
    ("# Rydberg atomic units\n# r (a.u.) V (a.u.)", 1, RY, 0),
    ("# Model atom. Energies are in Rydberg.\n# r V", 1, RY, 0),
    ("# Units: Ry", 1, RY, 0),
    ("# units: angstrom, eV\n# r V", ANGSTROM, EV, 0),
    ("# Potential of zinc in eV\n# r V", 1, EV, 0),
    ("# r in angstrom, V in eV", ANGSTROM, EV, 0),
    ("# Radii are in Å and the potential is in electron volts", ANGSTROM, EV, 0),
    ("# r_Ang V_eV", ANGSTROM, EV, 0),
    ("# r(pm) Vtot[MeV]", 100 * ANGSTROM, EV / 1e6, 0),
    ("# r r*Veff", 1, 1, 1),
    ("# r r * V_eff(r)", 1, 1, 1),
    ("# R rVtot", 1, 1, 1),
    ("# r V(r)*r [Ry]", 1, RY, 1),
    ("# r 2rV", 1, 2, 1),
    ("# r -rV", 1, -1, 1),
    ("# 1:r 2:r*V", 1, 1, 1),
    ("# r (bohr) rV (eV*Å)", 1, EV * ANGSTROM, 1),
    ("# The second column is r times V", 1, 1, 1),
    ("# r Zeff", 1, -1, 1),
    ("# Energies in eV\n# r(Å) Z_eff(r)", ANGSTROM, -1, 1),
    ("# Made for a beam of 500 eV.\n# r V", 1, 1, 0),
    ("# 1 Ha = 27.211 eV; Rydberg states in Hartree-Fock theory\n# r V", 1, 1, 0),
    ("# Total energy (eV): -48000.1\n# Eigenvalues in eV are elsewhere", 1, 1, 0),
    ("# r*V tends to -30 at the origin\n# r V", 1, 1, 0),
    ("# Energies in eV\n# r V(Ha)", 1, 1, 0),
    ("# Binding energies in eV", 1, 1, 0),
    ("# Fermi model, nuclear radius in fm\n# r V", 1, 1, 0),
    ("# Z = 30  units = Ry", 1, RY, 0),
    ("# LDA potential / Ry", 1, RY, 0),
    ("# Thomas-Fermi potential", 1, 1, 0),
    ("Ru potential", 1, 1, 0),
    ("# R-matrix potential", 1, 1, 0),
    ("# Z=30 potential (Hartree-Fock)", 1, 1, 0),
    ("# LDA/GGA potential", 1, 1, 0),
    ("# Zinc atom (neutral)", 1, 1, 0),
    ("# Kohn-Sham potential (Ry)", 1, RY, 0),
    ("# Kohn-Sham r*V", 1, 1, 1),
    ("# Zinc, 500 eV", 1, 1, 0),
    ("# R(I) V(I)", 1, 1, 0),
    ("# r[j] r[j]*V[j]", 1, 1, 1),
    ("# r(ir) V(r(ir))[Ry]", 1, RY, 0),
]


@pytest.mark.parametrize(("header", "length", "factor", "power"), HEADERS)
def test_what_a_header_says_is_followed(read, header, length, factor, power):
    table = read(header + "\n" + rows(length * R, factor * R**power * ATOM(R)))
    np.testing.assert_allclose(table(PROBE), read(CLEAN)(PROBE), rtol=1e-11)


@pytest.mark.parametrize("seed", range(60))
def test_one_potential_in_random_forms_gives_the_same_levels_or_an_error(read, seed):
    rng = np.random.default_rng(seed)
    header, length, factor, power = HEADERS[rng.integers(len(HEADERS))]
    r = [R, 1e-4 * np.expm1(np.linspace(1e-14, 13, 500))][rng.integers(2)]
    between, form = rng.choice([" ", "\t", ",", ";", "  "]), rng.choice([".9e", ".12g", "+.15E"])
    lines = rows(length * r, factor * r**power * ATOM(r), between=between, form=form).splitlines()
    if rng.random() < 0.3:
        lines.insert(150, lines[150])
    lines = lines[:: rng.choice([1, -1])]
    extra = rng.choice(["", "", f"{len(lines)}", f"{len(lines)}{between}30", "# run 7"])
    text = "\n".join([rng.choice(["", "Zinc"]), header, extra, *lines, rng.choice(["", "", "END"])])
    try:
        table = read(text.encode(rng.choice(["utf-8", "utf-16"])))
    except ValueError:
        assert text.endswith("END")
    else:
        found = solve(table, -1, 2)
        assert (abs(found.energies - solve(ATOM, -1, 2).energies) <= found.errors).all()


@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        (rows(R, R * ATOM(R)), "times_r=True", {"times_r": True}),
        (rows(R, -R * ATOM(R)), "scale=-1 and times_r=True", {"times_r": True, "scale": -1}),
        (rows(R, -ATOM(R)), "scale=-1", {"scale": -1}),
        (rows(R, EV * ATOM(R)), "energy_unit='eV'", {"energy_unit": "eV"}),
        (rows(R, 2 * ATOM(R)), "of 60, but in rydberg the charge is 30", {"energy_unit": "Ry"}),
        ("# V for a code that prints in eV\n" + CLEAN, "is 30", {"energy_unit": "hartree"}),
        ("# The grid is in nm\n" + CLEAN, "r_unit=...", {"r_unit": "bohr"}),
    ],
    ids=["rV", "Zeff", "-V", "eV", "Ry", "a comment on energy", "a comment on length"],
)
def test_numbers_that_suggest_another_reading_name_the_option(read, text, advice, options):
    with pytest.warns(AccuracyWarning, match=advice) as caught:
        read(text)
    assert "with Z=" in str(caught[0].message)
    for cure in (options, options | {"Z": 30}):
        np.testing.assert_allclose(read(text, **cure)(PROBE), read(CLEAN)(PROBE), rtol=1e-11)


def screened(Z, model, tail=1):
    """An atom with a nucleus of this model, whose inner electrons screen as a real atom's do."""
    core = nucleus(model, Z, rms_fm=0.836 * (2.4 * Z + 10) ** (1 / 3) + 0.57)
    return lambda r: core(r) - (Z - tail) * np.expm1(-1.8 * Z ** (1 / 3) * r) / r


@pytest.mark.parametrize("seed", range(80))
def test_the_charge_settles_the_reading_and_refuses_its_neighbours(read, seed):
    rng = np.random.default_rng(seed)
    Z = int(rng.choice([1, 2, 6, 27, 54, 79, 82, 92, 118]))
    V = screened(Z, rng.choice(MODELS), tail=rng.integers(2))
    r = [R, R[::5], np.linspace(0.004, 20, 5000), 1e-6 * np.expm1(np.arange(1, 800) / 46)][seed % 4]
    unit, sign, power = rng.choice([1, RY, EV]), rng.choice([1, -1]), rng.integers(2)
    header = rng.choice(["", "r V", "r rv", "# V for a code that prints in eV", "Rydberg units"])
    text = header + "\n" + rows(r, unit * sign * r**power * V(r), form=rng.choice([".6e", ".15e"]))
    contradicts = {
        "r V": power or sign < 0,
        "r rv": not power or sign < 0,
        "# V for a code that prints in eV": unit != EV,
        "Rydberg units": unit != RY,
    }.get(header) or (sign < 0 and not power)
    with pytest.warns(AccuracyWarning, match="may be misread") if contradicts else nullcontext():
        np.testing.assert_allclose(r * read(text, Z=Z)(r), r * V(r), atol=1e-5 * Z)
    with pytest.raises(ValueError, match="no reading of the table has the nuclear charge"):
        read(text, Z=Z + 1 if Z > 1 else 3)


@pytest.mark.parametrize(("header", "length", "factor", "power"), HEADERS)
def test_the_charge_agrees_with_every_header(read, header, length, factor, power):
    table = read(header + "\n" + rows(length * R, factor * R**power * ATOM(R)), Z="Zn")
    np.testing.assert_allclose(table(PROBE), read(CLEAN)(PROBE), rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("r V(Ry)\n" + CLEAN, {}),
        (CLEAN, {"energy_unit": "Ry"}),
        (CLEAN, {"times_r": True}),
        (rows(R, 2 * ATOM(R)), {"scale": 1, "energy_unit": "hartree"}),
        ("r Zeff\n" + rows(R, -2 * R * ATOM(R)), {}),
        (rows(R, 30 + R * ATOM(R)), {}),
        (rows(R * ANGSTROM, ATOM(R)), {}),
    ],
)
def test_the_charge_overrules_no_option_and_no_unit_in_a_heading(read, text, options):
    with pytest.raises(ValueError, match="no reading"):
        read(text, Z=30, **options)


@pytest.mark.parametrize("Z", [27, 54, 82, 92, 109])
def test_a_comment_cannot_change_an_extended_nucleus_in_silence(read, Z):
    text = "# potential for a code that prints in eV\n" + rows(R, screened(Z, "fermi")(R))
    with pytest.warns(AccuracyWarning, match=f"in atomic units the charge is {Z}"):
        read(text)


@pytest.mark.parametrize(
    ("header", "Z", "tail"),
    [("", 79, 0), ("", 27, 0), ("", 10, 1), ("", 10.5, 0), ("# In atomic units", 10, 0)],
)
def test_a_table_with_one_reading_gives_no_warning(read, header, Z, tail):
    table = read(header + "\n" + rows(R, screened(Z, "point", tail)(R)))
    assert table.charge == pytest.approx(Z)


@pytest.mark.parametrize(("Z", "tail", "factor"), [(79, 0, RY), (54, 2, RY), (92, 1, EV)])
@pytest.mark.parametrize("r", [R, np.linspace(0.02, 20, 1000)])
def test_an_unstated_unit_is_noticed_on_a_coarse_table_too(read, Z, tail, factor, r):
    with pytest.warns(AccuracyWarning, match="no unit of energy is stated"):
        read(rows(r, factor * screened(Z, "point", tail)(r), form=".3e"))


def test_a_repulsive_table_gets_advice_that_works(read):
    r = np.geomspace(1e-7, 1e-3, 80)
    text = "r r*V\n" + rows(r, -r * UniformNucleus(6, radius_fm=6e-5 * BOHR["fm"])(r))
    with pytest.warns(AccuracyWarning, match="with Z=..., or give scale=-1"):
        read(text)
    for cure in ({"Z": 6, "scale": -1}, {"scale": -1}):
        assert solve(read(text, **cure), -1, 1).energies[0] == pytest.approx(-18.0086331, abs=1e-7)
    with pytest.warns(AccuracyWarning, match="tail is -1160.*screening charge"):
        read(rows(R, 30 + R * ATOM(R)))


def test_a_neutral_atoms_charge_is_told_from_a_well(read):
    with pytest.warns(AccuracyWarning, match="times_r=True"):
        read(rows(R, -158 * np.exp(-3 * R)))
    assert read(rows(R, -50 / (1 + np.exp((R - 3) / 0.5)))).charge == 0


def test_options_settle_a_heading_and_the_repr_says_how(read):
    table = read("r 4pi*r*V\n" + rows(R, 4 * np.pi * R * ATOM(R)), scale=0.25 / np.pi, times_r=True)
    assert "'4pi*r*V' times 0.0795775 is r*V in hartree*bohr; 300 rows" in repr(table)
    assert "charge 30 at the origin and 1 in the tail" in repr(table)
    twice = read("r 2rV\n" + rows(R, 2 * R * ATOM(R)), energy_unit="Ry", times_r=True)
    assert twice.charge == pytest.approx(30)


def test_arrays_get_the_checks_and_the_estimate_of_a_file(read):
    found, same = (solve(V, -1, 2) for V in (tabulated_potential(R, ATOM(R)), read(CLEAN)))
    np.testing.assert_allclose([found.energies, found.errors], [same.energies, same.errors], 1e-4)
    for r, V, message in [
        (R, R[1:], "one length"),
        (R, np.where(R > 1, np.nan, R), r"index \d+: V = nan"),
        (np.append(R, 40), np.append(R, 1), "index 300: r = 40 is repeated"),
        ([], [], "needs 8 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            tabulated_potential(r, V)
    with pytest.warns(AccuracyWarning, match=r"looks like r\*V"):
        tabulated_potential(R, R * ATOM(R))


@pytest.mark.filterwarnings("ignore:level . is good only to")  # the last starts at the edge
@pytest.mark.parametrize("first", [1e-18, 1e-9, 1e-6, 3e-5, 9e-5, 2e-4])
def test_a_table_that_starts_inside_the_nucleus(first):
    def V(r):
        return -(1 + 59 * np.exp(-2.5 * r)) * erf(r / 1e-4) / r

    r = np.append(first, np.geomspace(max(1.1 * first, 2e-5), 40, 200))
    table = tabulated_potential(r, V(r))
    found = solve(table, -1, 5)
    true = [-1752.000428, -348.259605, -96.280293, -23.817982, -3.029532]
    assert (abs(found.energies - true) <= found.errors).all()
    assert table.charge == 0 and (table(np.geomspace(1e-30, 40, 3000)) < 0).all()


def test_the_spline_does_not_swing_at_a_step():
    r = np.linspace(0.02, 6, 300)
    V = tabulated_potential(r, np.where(r < 2, -5.0, 0))(np.linspace(0, 7, 5000))
    assert V.min() > -5.05 and V.max() <= 0


def test_only_an_asked_tolerance_or_a_poor_table_warns():
    table = tabulated_potential(R, ATOM(R))
    assert solve(table, -1, 1, MinMax(r_max=30)).errors[0] > 1e-10 * 400
    with pytest.warns(AccuracyWarning, match="table's spacing"):
        solve(table, -1, 1, MinMax(1e-10))
    with pytest.warns(AccuracyWarning, match="^level . is good only to .*table's spacing"):
        solve(tabulated_potential(R[::12], ATOM(R[::12])), -1, 3)


def aluminium(r):
    return -13 * np.exp(-1.9 * r) / r


@pytest.mark.parametrize("constant", [-0.4, 0.7, -1e-3])
@pytest.mark.parametrize("tail", [0, 1e-3])
@pytest.mark.parametrize(
    "r", [np.geomspace(1e-5, 300, 1500), np.geomspace(1e-5, 12, 100), np.linspace(0.01, 15, 1500)]
)
def test_a_potential_that_ends_on_a_constant_is_no_coulomb_tail(read, r, constant, tail):
    V = aluminium(r) + constant - tail / r
    told = r"V ends on a constant, \S+ hartree, and .* Subtract"
    for header, column, options in [
        ("r V(Ha)", V, {}),
        ("r V", RY * V, {"Z": 13}),
        ("r rV(Ha)", r * V, {}),
    ]:
        with pytest.warns(AccuracyWarning, match=told):
            read(f"{header}\n{rows(r, column)}", **options)
    with pytest.warns(AccuracyWarning, match=told):
        tabulated_potential(r, V)
    assert tabulated_potential(r, V, tail_charge=0).tail_charge == 0
    assert read("r V(Ha)\n" + rows(r, V), tail_charge=1).tail_charge == 1


def test_subtracting_the_constant_leaves_the_bound_levels():
    r = np.geomspace(1e-5, 300, 1500)
    V = aluminium(r) - 0.4
    found = solve(tabulated_potential(r, V - V[-1]), -1, "all")
    np.testing.assert_allclose(found.energies, solve(aluminium, -1, "all").energies, rtol=1e-7)


@pytest.mark.parametrize("r", [np.geomspace(2e-6, 120, 600), np.linspace(0.02, 10, 500)])
@pytest.mark.parametrize("unit", ["hartree", "Ry", "eV"])
def test_r_times_a_pseudopotential_is_noticed(read, r, unit):
    rV = -4 * erf(r / 0.9)
    text = rows(r, HARTREE[unit] * rV)
    with pytest.warns(AccuracyWarning, match=r"looks like r\*V.*times_r=True"):
        read(text)
    with pytest.warns(AccuracyWarning, match=r"looks like r\*V.*divide it by r"):
        tabulated_potential(r, HARTREE[unit] * rV)
    np.testing.assert_allclose(read(text, times_r=True, energy_unit=unit)(r), rV / r, rtol=1e-12)


def test_a_coulomb_tail_with_few_digits_is_no_constant(read):
    r = np.linspace(0.002, 40, 20_000)
    text = "".join(f"{x:.3f} {V:.2e}\n" for x, V in zip(r, ATOM(r), strict=True))
    assert read("r V(Ha)\n" + text).tail_charge == pytest.approx(1)


def test_a_warning_names_no_level_that_was_not_asked_for():
    """So wide a well has a cluster of levels at its bottom, which are solved together."""
    r = np.geomspace(2e-6, 120, 600)
    with pytest.warns(AccuracyWarning, match="ends on a constant"):
        well = tabulated_potential(r, -8 * erf(r))
    with pytest.warns(AccuracyWarning, match="level 1 reached"):
        solve(well, -1, 1, MinMax(1e-10))


SETTINGS = [
    "model zinc, local part\n30.0 12.0 20260101 element, valence, date\n8 2 0 0 300 0 sizes\n"
    "0 -1 0 core terms\n0 extension\n0\n",
    "Zn r_core= 1.7 1.7\n30.0 12.0 170504 zatom,zion,pspd\n5.99 5.0 0.0 rchrg fchrg qchrg\n"
    "1 1 extension_switch\n4\n",
    "30 12 zatom zion\n",
    "30.0 12.0 0.5 1.5\n2.5\nthe local part follows below\n",
]


@pytest.mark.parametrize("header", SETTINGS)
@pytest.mark.parametrize("between", [" ", "\t", ";"])
@pytest.mark.parametrize("indexed", [False, True])
def test_a_header_of_numbers_and_words(read, header, between, indexed):
    lines = [f"{i + 1} " * indexed + line for i, line in enumerate(LINES)]
    options = {"columns": (1, 2)} if indexed else {}

    def saved(lines):
        return (header + "".join(lines)).replace(" ", between)

    table = read(saved(lines), **options)
    np.testing.assert_array_equal(table(PROBE), read(CLEAN)(PROBE))
    assert "date" not in repr(table) and "pspd" not in repr(table)  # these name no column
    count = header.count("\n")
    assert [note.split(":")[0] for note in table.notes] == [f"line {n + 1}" for n in range(count)]

    for row in (0, 1, 150):
        good = lines[row].split()
        for cells in (good[:-1], [*good[:-1], "lost"], [*good, "1.5"], [*good, "remark"]):
            damaged = [*lines[:row], " ".join(cells) + "\n", *lines[row + 1 :]]
            with pytest.raises(ValueError, match=f"line {count + row + 1}: "):
                read(saved(damaged), **options)


def test_what_stands_in_or_under_such_a_header_still_counts(read):
    in_rydberg = rows(R, RY * ATOM(R))
    for header in ("30.0 12.0 1 Z, Zion; Rydberg units\n", SETTINGS[0] + "# r V(Ry)\n"):
        np.testing.assert_allclose(read(header + in_rydberg)(R), ATOM(R), rtol=1e-12)
    with pytest.raises(ValueError, match="announces 400 rows"):
        read(SETTINGS[2] + "400\n" + CLEAN)
    with pytest.raises(ValueError, match="sections"):
        read(SETTINGS[2] + rows(R, R, R)[: 66 * 20] + "the potential\n" + CLEAN)


@pytest.mark.parametrize("height", [0.002, 0.005, 0.009])
@pytest.mark.parametrize("width", [2e-5, 3e-5, 5e-5, 1e-4])
@pytest.mark.parametrize("power", [1, 2])
def test_a_slight_rise_of_r_v_is_no_extended_nucleus(read, height, width, power):
    """A gradient correction to the exchange potential gives one, in a point nucleus's table."""

    def V(r):
        bump = 2 * height * (r / width) ** power / (1 + (r / width) ** (2 * power))
        return -(1 + 78 * np.exp(-2.5 * r) + 79 * bump) / r

    r = np.geomspace(1e-5, 20, 900)
    table = read("r rV(Ry)\n" + rows(r, RY * r * V(r), form=".11e"))
    found = solve(table, -1, 1)
    assert table.charge == pytest.approx(79, rel=2 * height)
    assert abs(found.energies - solve(V, -1, 1).energies) < found.errors < 0.01


@pytest.mark.parametrize("model", ["uniform", "gaussian", "fermi"])
@pytest.mark.parametrize("missing", [0.004, 0.009, 0.05])
def test_a_table_that_starts_in_the_skin_has_an_extended_nucleus(model, missing):
    core, scan = nucleus(model, 79, rms_fm=5.4), np.geomspace(1e-5, 1e-3, 3000)
    r = np.geomspace(scan[np.argmax(-scan * core(scan) > 79 * (1 - missing))], 20, 600)
    assert tabulated_potential(r, screened(79, model)(r)).charge == 0
