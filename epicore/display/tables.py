"""Tables of computed values, for a notebook or the book."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import sympy as sp
from IPython.display import Markdown

__all__ = ["symbol_table", "table"]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> Markdown:
    """Return a table. Strings are Markdown, SymPy is typeset, and floats get `digits` digits."""
    lines = [[_cell(entry, digits) for entry in row] for row in (header, *rows)]
    lines.insert(1, ["---"] * len(header))
    return Markdown("\n".join(f"| {' | '.join(line)} |" for line in lines))


def symbol_table(
    labels: Mapping[str, tuple[str, str]], values: Mapping[str, float] | None = None
) -> Markdown:
    """Return a table of each name's meaning and unit, and its value if `values` are given."""
    rows = [
        [sp.Symbol(name), meaning, unit, *([values.get(name, "")] if values else [])]
        for name, (meaning, unit) in labels.items()
    ]
    return table(["Symbol", "Meaning", "Unit", *(["Value"] if values else [])], rows, digits=6)


def _cell(entry: Any, digits: int) -> str:
    if isinstance(entry, sp.Basic):
        entry = f"${sp.latex(entry)}$".replace("|", r"\vert ")
    elif isinstance(entry, Real) and not isinstance(entry, int):
        entry = f"{entry:.{digits}g}"
    return str(entry).replace("|", r"\|").replace("\n", " ")
