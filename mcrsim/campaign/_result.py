"""The result of a campaign. Plain data, so that importing it is cheap."""

from dataclasses import KW_ONLY, dataclass

from mcrsim.scenario import Outcome


@dataclass(frozen=True)
class Estimate:
    """With its 95 % interval: Clopper-Pearson for a share, Student's t for a mean."""

    measured: float
    low: float | None
    high: float | None
    of: int  # how many experiments it rests on


@dataclass(frozen=True)
class Measures:
    """Of some set of experiments. An estimate is None if none of them bears on it."""

    experiments: int
    outcomes: dict[Outcome, int]
    shares: dict[Outcome, Estimate]
    rates: dict[Outcome, Estimate] | None  # per million hours; only for single random faults
    # These three leave out the faults that were masked or stayed latent, and were never detected.
    coverage: Estimate | None  # ended degraded or recovered
    service_coverage: Estimate | None  # the same, by `service` in place of the outcome
    detection: Estimate | None  # led to a mismatch or a lamp
    detection_latency_s: Estimate | None
    without_service_s: Estimate | None
    frames_lost: Estimate | None
    _: KW_ONLY  # the results of 0.2.0 lack the rest
    services: dict[Outcome, int] | None = None  # as `outcomes`, but a corruption hides nothing
    no_service: Estimate | None = None  # the share with an outage of either kind, corrupting or not
    no_service_rate: Estimate | None = None  # the same per million hours
    cost_frames: dict[Outcome, int] | None = None  # of `outcomes`, those that lost or doubled any


@dataclass(frozen=True)
class FailureMode:
    """A row of the FMEA table."""

    board: str  # its role
    chip: str
    mode: str
    persistence: str
    experiments: int
    rate: Estimate | None  # per million hours, on all such boards together
    outcomes: dict[Outcome, int]  # those that were seen
    worst: Outcome
    detection: Estimate | None
    detection_latency_s: Estimate | None
    caught_by: tuple[str, ...]  # the tests that caught any of them
    no_service: int | None = None  # outages of either kind, corrupting or not


@dataclass(frozen=True)
class CampaignResult(Measures):
    method: str
    errors: int  # experiments that crashed the simulator; they count in nothing else
    window_s: float  # the least time for which each fault was watched
    width_reached: bool | None  # None if no `width` was asked for
    fault_rate: float | None  # per million hours, of all that could have been drawn
    by_board: dict[str, Measures]
    by_chip: dict[str, Measures]
    by_kind: dict[str, Measures]
    by_persistence: dict[str, Measures]
    # By role, then by test and "all": the share of permanent faults that it catches
    diagnosis: dict[str, dict[str, Estimate]]
    when_forced: dict[str, dict[str, Estimate]]  # by role: what became of lasting latent faults
    shortcuts: dict[str, int]
    fmea: tuple[FailureMode, ...]
    unsettled: int = 0  # experiments whose outcome was still in doubt when the watch ended
    hidden_pauses: int = 0  # masked or latent ones in which a line lacked service for over 1 s
    frames_per_window: int | None = None  # that a sound machine delivers; with 0, none was judged
