"""Turns a trace's samples into the levels of the arbiter's signals."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim.verify.captures._channels import ChannelMap
from mcrsim.verify.captures._file import Trace
from mcrsim.verify.captures._scopes import scope_of
from mcrsim.verify.vectors import REGISTER_SIGNALS


class Instant(NamedTuple):
    time: float
    levels: dict[str, int]
    clock_edges: int  # how often the design's clock has risen so far, if the trace shows it


class KnownLevels:
    """Levels may be unknown only at the start, and only if a general reset ends that."""

    def __init__(
        self, path: Path, trace: Trace, wiring: ChannelMap, inverted: frozenset[str]
    ) -> None:
        self.first_time: float | None = None  # of any sample, known or not
        self._path, self._trace, self._wiring, self._inverted = path, trace, wiring, inverted

    def __iter__(self) -> Iterator[Instant]:
        """Raises InputError."""
        path, channels, copies = self._path, self._wiring.channels, self._wiring.copies
        read = [*channels.values(), *(copy for _, copy in copies)]
        keys = list(dict.fromkeys(channel.key for channel in read))
        signals = [
            (
                name,
                keys.index(channel.key),
                name in self._inverted,
                3 if name in REGISTER_SIGNALS else 1,
            )
            for name, channel in channels.items()
        ]
        pairs = [(keys.index(one.key), keys.index(copy.key), one, copy) for one, copy in copies]
        started, unknown = False, None
        for time, raw, line in self._trace.samples(keys, self._wiring.clock):
            if self.first_time is None:
                self.first_time = time
            levels = {}
            for name, place, inverted, most in signals:
                level = raw[place]
                if level is None:
                    told = f"{name.upper()} is unknown at {time:.9g} s"
                    unknown = InputError(f"{path}:{line}: {told}")
                    break
                if level > most:
                    raise InputError(f"{path}:{line}: {name.upper()} cannot be above {most}")
                levels[name] = level ^ inverted
            else:
                if unknown and not levels.get("general_reset"):
                    raise unknown
                for place, other, one, copy in pairs:
                    if raw[place] != raw[other]:
                        raise InputError(
                            f"{path}:{line}: {one.name!r:.80} and {copy.name!r:.80} differ at "
                            f"{time:.9g} s; choose the instance to judge with "
                            f"--scope {scope_of(one):.80} or --scope {scope_of(copy):.80}"
                        )
                started, unknown = True, None
                yield Instant(time, levels, self._trace.clock_edges)
            if unknown and started:
                raise unknown
        if unknown:
            raise unknown
