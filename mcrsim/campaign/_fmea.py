"""The FMEA table as a CSV file."""

from collections.abc import Iterable
from pathlib import Path

from mcrsim.campaign._result import Estimate, FailureMode
from mcrsim.campaign._summary import OUTCOMES
from mcrsim.files import write_csv

_ESTIMATES = {
    "rate_per_million_h": "rate",
    "detection": "detection",
    "detection_latency_s": "detection_latency_s",
}


def export_fmea(modes: Iterable[FailureMode], path: Path) -> None:
    """Raises OSError."""
    header = ["board", "chip", "mode", "persistence", "experiments", "worst", *OUTCOMES]
    header += [column + end for column in _ESTIMATES for end in ("", "_low", "_high")]
    write_csv(path, [*header, "caught_by", "no_service"], map(_row, modes))


def _row(mode: FailureMode) -> list[object]:
    row: list[object] = [mode.board, mode.chip, mode.mode, mode.persistence]
    row += [mode.experiments, mode.worst, *(mode.outcomes.get(each, 0) for each in OUTCOMES)]
    for name in _ESTIMATES.values():
        estimate: Estimate | None = getattr(mode, name)
        figures = (estimate.measured, estimate.low, estimate.high) if estimate else (None,) * 3
        row += [None if figure is None else float(f"{figure:.4g}") for figure in figures]
    return [*row, " ".join(mode.caught_by), mode.no_service]
