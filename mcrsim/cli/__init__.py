"""Thin commands over the Python API."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.cli._app import main
else:
    __getattr__ = on_first_use(__name__)
