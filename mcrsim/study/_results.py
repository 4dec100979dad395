"""Everything that a scenario's run gives. Plain data, so that importing it is cheap."""

from dataclasses import asdict, dataclass
from typing import Any

from mcrsim.campaign import CampaignResult
from mcrsim.lifetime.prediction import Analysis
from mcrsim.lifetime.simulation import LifetimeResult
from mcrsim.machine.service import RunResult
from mcrsim.study._sweep_result import SweepResult

FORMAT = 1


@dataclass(frozen=True)
class Check:
    """One key of `[expect]`."""

    key: str
    expected: object
    found: object
    holds: bool


@dataclass(frozen=True)
class Results:
    """A part that the scenario did not ask for is None."""

    seed: int
    run: RunResult | None = None
    expect: tuple[Check, ...] | None = None
    campaign: CampaignResult | None = None
    lifetime: tuple[LifetimeResult, ...] | None = None
    analysis: Analysis | None = None
    vary: tuple[SweepResult, ...] | None = None
    warnings: tuple[str, ...] = ()  # why a result may not mean what it seems to

    @property
    def ok(self) -> bool:
        """Every expectation holds, no experiment crashed, and no lifetime disagrees, anywhere."""
        crashed = self.campaign is not None and self.campaign.errors > 0
        return (
            not crashed
            and all(check.holds for check in self.expect or ())
            and all(row.agrees is not False for row in self.lifetime or ())
            and all(point.ok for sweep in self.vary or () for point in sweep.points)
        )

    def to_dict(self) -> dict[str, Any]:
        """The document that `mcrsim run --json` prints."""
        parts = {key: part for key, part in asdict(self).items() if part is not None}
        return dict(_with_lists({"format": FORMAT, "ok": self.ok, **parts}))


def _with_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lists(item) for key, item in value.items()}
    return [_with_lists(item) for item in value] if isinstance(value, tuple | list) else value
