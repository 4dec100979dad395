"""One experiment, and what came of it."""

from dataclasses import dataclass
from typing import Literal

from mcrsim.scenario._script import Fault, Outcome

Persistence = Literal["permanent", "intermittent", "transient"]
Shortcut = Literal["none", "never-read", "rejoined", "settled", "steady"]


@dataclass(frozen=True)
class Experiment:
    """The labels describe its first fault."""

    id: int  # from 1
    faults: tuple[Fault, ...]
    board: str
    chip: str
    mode: str  # how the chip failed, as in "ram row stuck"
    persistence: Persistence


@dataclass(frozen=True)
class Observation:
    outcome: Outcome
    service: Outcome  # the outcome if wrong frames are left aside
    detected_after_s: float | None
    without_service_s: float
    frames_lost: int
    frames_corrupted: int
    # The self-diagnosis tests that fail with this fault, each run alone. None if not tried.
    caught_by: tuple[str, ...] | None
    # What a forced diagnosis or failover made of a latent fault. None if not tried.
    when_forced: Literal["found", "hidden", "disarming"] | None
    shortcut: Shortcut


@dataclass(frozen=True)
class Record:
    """An experiment that crashed the simulator has an error instead of an observation."""

    experiment: Experiment
    observation: Observation | None
    error: str | None = None
