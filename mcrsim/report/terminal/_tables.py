"""The look that every table in the terminal shares."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text


def table(columns: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> Table:
    """A column whose name starts with ">" is aligned right. No text is read as rich's markup."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        numeric = name.startswith(">")
        title = Text(name.lstrip(">"))
        grid.add_column(title, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    return grid


def heading(text: str) -> Text:
    return Text(f"\n{text}", "bold")


def figure(value: float, digits: int = 4) -> str:
    """Format to so many significant digits, but write thousands and millions out in full."""
    if 10 ** (digits - 1) - 0.5 <= value < 1e9:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}"
