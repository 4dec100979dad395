"""The look that every table in the terminal shares."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text


def table(columns: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> Table:
    """A column whose name starts with ">" holds numbers. Cells are never read as markup."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        numeric = name.startswith(">")
        grid.add_column(name.lstrip(">"), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    return grid


def heading(text: str) -> Text:
    return Text(f"\n{text}", "bold")
