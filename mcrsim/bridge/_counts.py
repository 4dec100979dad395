"""The counts and results of a bridge. They are plain data, so this module is cheap to import."""

from dataclasses import dataclass

from mcrsim.machine.service import Event, Frames


@dataclass(frozen=True)
class LineCounts:
    line: int
    port: str
    connected: bool
    disconnections: int
    frames_out: int
    dropped_out: int  # the port was lost, or its peer did not read
    frames_in: int = 0  # handed to the machine
    dropped_in: int = 0  # good frames that came faster than the line can carry them
    unroutable: int = 0  # those of `frames_in` whose destination is not a line
    bad_fcs: int = 0
    too_short: int = 0
    too_long: int = 0
    aborted: int = 0


@dataclass(frozen=True)
class ConsoleCounts:
    """The console's traffic, counted in bytes."""

    port: str
    connected: bool
    disconnections: int
    bytes_out: int
    dropped_out: int
    bytes_in: int
    dropped_in: int


@dataclass(frozen=True)
class Lag:
    """How far the machine is behind the wall clock, in seconds."""

    last: float
    mean: float
    most: float


@dataclass(frozen=True)
class BridgeCounts:
    lines: tuple[LineCounts, ...]
    console: ConsoleCounts | None
    lag_s: Lag


@dataclass(frozen=True)
class BridgeStatus:
    """The state of a running session, for the live display."""

    time_s: float
    arbiter_state: int | None
    active_supervisor: str | None
    spare_serves_line: int | None
    frames: Frames
    timeline: tuple[Event, ...]
    counts: BridgeCounts


@dataclass(frozen=True)
class ReplayVerdict:
    complete: bool  # False if the recording was cut short
    checked_to_s: float  # the last moment at which the digests agreed
    differs_at_s: float | None
    recorded_by: str  # the version of mcrsim that made the recording
