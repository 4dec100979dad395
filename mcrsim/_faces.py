"""Lets a package's face, its `__init__.py`, import each name only when that name is first used.

A face lists its names as ordinary imports under `if TYPE_CHECKING`, where readers and mypy find
them. Importing them all at once would make every command wait for scipy and matplotlib.
"""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def names_in_face(source: str) -> dict[str, str]:
    """Maps each name that the text of an `__init__.py` offers to the module that it comes from."""
    return {
        alias.name: statement.module
        for block in ast.parse(source).body
        if isinstance(block, ast.If)
        for statement in block.body
        if isinstance(statement, ast.ImportFrom) and statement.module
        for alias in statement.names
    }


def on_first_use(package_name: str) -> Callable[[str], object]:
    """Returns the `__getattr__` of this package."""
    package = sys.modules[package_name]
    homes = names_in_face(Path(package.__path__[0], "__init__.py").read_text("utf-8"))

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package_name!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return find
