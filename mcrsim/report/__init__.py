"""Results for people: terminal tables, plots, the HTML page and the folder that keeps them."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.report._counterexamples import save_counterexamples
    from mcrsim.report._findings import findings
    from mcrsim.report._folder import publish, save, save_tables
    from mcrsim.report._junit import write_junit
    from mcrsim.report._parts_copy import copy_parts_list
    from mcrsim.report._stored import check_is_folder, read_stored
else:
    __getattr__ = on_first_use(__name__)
