"""The parameters that a cell declares, and how a command line's text becomes their values."""

import ast
import re
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

KINDS = {int: "a whole number", float: "a number", bool: "True or False", str: "text"}
MAX_NUMBER = 1e300  # a larger one is infinite as a float, or soon becomes so
# The runner parses cells in several threads, and Python 3.11 fails if two do so at once.
_PARSING = threading.Lock()


@dataclass(frozen=True)
class Parameter:
    """A name that a parameters cell assigns.

    Attributes
    ----------
    default
        Its value in the cell, or ``...`` if that is computed and not written out.
    kind
        The type of its value, or of each item of a list. It comes from the annotation if there is
        one, and else from the default. None stands for any literal.
    several
        Whether it is a list.
    """

    name: str
    default: Any
    kind: type | None
    several: bool

    def parse(self, text: str) -> Any:
        """The value that `text` stands for. A list may be typed without its brackets.

        >>> declared(["elements = [200, 400]"])["elements"].parse("100,200")
        [100, 200]
        """
        if self.kind is str and not self.several:
            return text
        value = _literal(text.strip().title() if self.kind is bool else text.strip(), text)
        if self.kind is str:
            return value if isinstance(value, list) else text.split(",")

        items = value if self.several and isinstance(value, list) else [value]
        if self.kind is not None:
            if not items or not all(map(self._fits, items)):
                wanted = KINDS[self.kind]
                wanted = f"a list, with {wanted} for each item" if self.several else wanted
                raise ValueError(f"{self.name} must be {wanted}, not {text!r}")
            items = [self.kind(item) for item in items]
        return items if self.several else items[0]

    def _fits(self, item: Any) -> bool:
        if self.kind is bool:
            return type(item) is bool
        is_number = type(item) in (int, float) and abs(item) < MAX_NUMBER
        return is_number and (self.kind is float or item == int(item))  # 1e3 is a whole number


@cache
def statements(cell: str) -> list[ast.stmt]:
    """The cell's Python statements, without IPython's magics."""
    try:
        with _PARSING:
            return ast.parse(re.sub(r"(?m)^[%!].*", "", cell)).body
    except (SyntaxError, ValueError):
        return []  # the kernel will report it


def declared(cells: Iterable[str]) -> dict[str, Parameter]:
    """The parameters that the code of these cells assigns, without running it."""
    parameters = {}
    for cell in cells:
        for statement in statements(cell):
            match statement:
                case ast.AnnAssign(ast.Name(name), annotation, value):
                    parameters[name] = Parameter(name, _literal(value), *_annotated(annotation))
                case ast.Assign(targets, value):
                    for target in targets:
                        for name, default in _unpacked(target, value):
                            parameters[name] = Parameter(name, default, *_suggested(default))
    return parameters


def _literal(source: Any, otherwise: Any = ...) -> Any:
    """The Python literal that this text or node is, if it is one."""
    try:
        with _PARSING:
            return _with_lists(ast.literal_eval(source))
    except (ValueError, SyntaxError, TypeError):
        return otherwise


def _with_lists(value: Any) -> Any:
    """The value with its tuples turned into lists, because papermill injects a tuple as text."""
    if isinstance(value, dict):
        return {key: _with_lists(item) for key, item in value.items()}
    return [_with_lists(item) for item in value] if isinstance(value, list | tuple) else value


def _unpacked(target: ast.expr, value: ast.expr | None) -> Iterator[tuple[str, Any]]:
    """Each name of an assignment such as ``k, n = -1, 2``, with its default."""
    match target:
        case ast.Name(name):
            yield name, _literal(value)
        case ast.Tuple(parts) | ast.List(parts):
            values = value.elts if isinstance(value, ast.Tuple | ast.List) else []
            for position, part in enumerate(parts):
                yield from _unpacked(part, values[position] if len(values) == len(parts) else None)


def _suggested(default: Any) -> tuple[type | None, bool]:
    """The `kind` and `several` of a parameter that has this default and no annotation."""
    several = isinstance(default, list)
    types = set(map(type, default if several else [default]))
    if types == {int, float}:
        return float, several
    return (types.pop() if len(types) == 1 and types <= KINDS.keys() else None), several


def _annotated(annotation: ast.expr) -> tuple[type | None, bool]:
    """The `kind` and `several` for ``float``, ``list[float]`` and so on. Others allow any value."""
    names = {kind.__name__: kind for kind in KINDS}
    text = ast.unparse(annotation).strip("'")
    if match := re.fullmatch(r"(?:[Ll]ist|[Tt]uple|Sequence)(?:\[(\w+)(?:, \.\.\.)?\])?", text):
        return names.get(match[1]), True
    return names.get(text), False


def retype(variables: dict[str, Any], parameters: dict[str, Parameter], strict: bool) -> None:
    """Convert the lists and truth values that plain papermill has injected as text.

    Its ``-p elements 100,200`` arrives as text, and ``-p elements 100`` as a number. A value that
    cannot be read as the list that it should be is an error if `strict`, and otherwise stays.
    """
    for name, parameter in parameters.items():
        value = variables.get(name)
        as_list = parameter.several and type(value) in (str, int, float)
        as_truth = parameter.kind is bool and isinstance(value, str)
        if as_list or as_truth:
            try:
                variables[name] = parameter.parse(str(value))
            except ValueError:
                if strict:
                    raise
