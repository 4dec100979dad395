"""Results as a terminal shows them."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.report.terminal._analysis_tables import (
        analysis_tables,
        design_label,
        parts_tables,
        ranking_tables,
    )
    from mcrsim.report.terminal._arbiter_bench import comparison_document, comparison_summary
    from mcrsim.report.terminal._bridge import bridge_summary, live_status, replay_summary
    from mcrsim.report.terminal._campaign_tables import campaign_tables, counts_table, fmea_table
    from mcrsim.report.terminal._lifetime_tables import curves, lifetimes, predictions
    from mcrsim.report.terminal._model_tables import solution_tables
    from mcrsim.report.terminal._processor_board import processor_summary, rom_table
    from mcrsim.report.terminal._side_by_side import as_json, explanation, side_by_side, title
    from mcrsim.report.terminal._summary import summary
    from mcrsim.report.terminal._sweep_tables import sweep_tables
    from mcrsim.report.terminal._tables import table
    from mcrsim.report.terminal._traces import check_document, check_summary, coverage_document
    from mcrsim.report.terminal._verification import as_documents, verdicts
else:
    __getattr__ = on_first_use(__name__)
