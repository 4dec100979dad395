"""The `mcrsim` command: a thin layer over the Python API. `_app` lists the subcommands.

Every module that defines a command is imported even for `mcrsim --help`. To keep that quick, each
command imports the rest of mcrsim inside its function. A command's docstring is its help text.
"""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.cli._app import main
else:
    __getattr__ = on_first_use(__name__)
