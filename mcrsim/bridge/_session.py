"""The machine on serial ports, paced to the wall clock."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from mcrsim._errors import InputError
from mcrsim.bridge._bridged_machine import BridgedMachine, BridgeSetup
from mcrsim.bridge._ends import ConsoleEnd, LineEnd
from mcrsim.bridge._link import SerialLink
from mcrsim.bridge._ports import SerialSettings, makes_port
from mcrsim.bridge._recording import SessionRecorder
from mcrsim.bridge._result import BridgeCounts, BridgeStatus, Lag
from mcrsim.kernel import seconds, ticks
from mcrsim.machine import CHARACTER_TICKS, load_roms
from mcrsim.scenario import Scenario

_NAP = 0.002  # seconds between looks at the ports
_STRIDE = ticks(0.02)  # the most that the machine runs between looks, when it is catching up
_DIGEST_EVERY = ticks(1)
_STATUS_EVERY = 0.25
_LATE = 1.0
_CLOSING = 1.0


@dataclass(frozen=True)
class BridgeWiring:
    lines: Mapping[int, str]  # URLs
    console: str | None
    settings: SerialSettings
    console_baud: int | None


class BridgeSession:
    def __init__(
        self,
        scenario: Scenario,
        wiring: BridgeWiring,
        record: Path | None,
        tell: Callable[[str], None],
    ) -> None:
        """Open the ports. Any thread may call `tell`. Raises InputError and OSError."""
        _check(wiring, scenario.machine.ports)
        setup = BridgeSetup(scenario, load_roms(scenario.firmware), tuple(sorted(wiring.lines)))
        self.machine = BridgedMachine(setup)
        self.recorder: SessionRecorder | None = None
        self._tell = tell
        self._lines: dict[int, LineEnd] = {}
        self._console: ConsoleEnd | None = None
        self._links: dict[str, SerialLink] = {}
        self._lag = self._lag_sum = self._most_lag = 0.0
        self._stopping = False
        try:
            self._open(wiring)
            self.recorder = SessionRecorder(record, setup, tell) if record else None
        except BaseException:
            self.close()
            raise
        for role, link in self._links.items():
            tell(f"{role}: {link.name}")

    def _open(self, wiring: BridgeWiring) -> None:
        def link(
            role: str, url: str, settings: SerialSettings
        ) -> tuple[SerialLink, Callable[[str], None]]:
            def tell(text: str) -> None:
                self._tell(f"{role}: {text}")

            self._links[role] = SerialLink(url, settings, tell)
            return self._links[role], tell

        for number, line in self.machine.lines.items():
            opened = link(f"line {number}", wiring.lines[number], wiring.settings)
            self._lines[number] = LineEnd(number, line, *opened)
        if wiring.console is not None:
            settings = replace(wiring.settings, baud=wiring.console_baud or wiring.settings.baud)
            opened = link("console", wiring.console, settings)
            self._console = ConsoleEnd(self.machine.console, *opened)

    def run(self, duration: float, watch: Callable[[BridgeStatus], None] | None = None) -> None:
        """From power-up until the machine's own clock shows `duration`, or until `stop`."""
        machine, end = self.machine, ticks(duration)
        started, watched_at, digest_at = time.monotonic(), 0.0, _DIGEST_EVERY
        while machine.now < end and not self._stopping:
            wall = time.monotonic() - started
            self._advance(min(ticks(wall), machine.now + _STRIDE, end), wall)
            if machine.now >= digest_at:
                digest_at += _DIGEST_EVERY
                self._record(digests=machine.digests())
            if watch and wall >= watched_at:
                watched_at = wall + _STATUS_EVERY
                watch(self.status())
            time.sleep(max(seconds(machine.now) + _NAP - (time.monotonic() - started), 0))
        self._record(digests=machine.digests(), end=True)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def _advance(self, until: int, wall: float) -> None:
        machine, console = self.machine, self._console
        self._note_lag(wall - seconds(machine.now), until - machine.now)
        while machine.now < until:
            typing = console is not None and console.keys
            output = machine.run_until(
                min(machine.now + CHARACTER_TICKS, until) if typing else until
            )
            for number, end in self._lines.items():
                end.give_out(output.frames[number])
            if console:
                console.give_out(output.text)
                if (key := console.take_in(machine.now)) is not None:
                    self._record(key=key)
        for number, end in self._lines.items():
            for frame in end.take_in(machine.now):
                self._record(line=number, frame=frame.hex())

    def _note_lag(self, lag: float, for_ticks: int) -> None:
        if lag > _LATE >= self._most_lag:
            self._tell(f"the machine has fallen more than {_LATE:g} s behind the clock")
        self._lag, self._most_lag = lag, max(lag, self._most_lag)
        self._lag_sum += lag * for_ticks

    def _record(self, **entry: object) -> None:
        if self.recorder:
            self.recorder.write(tick=self.machine.now, **entry)

    def counts(self) -> BridgeCounts:
        return BridgeCounts(
            tuple(end.counts() for end in self._lines.values()),
            self._console.counts() if self._console else None,
            Lag(self._lag, self._lag_sum / max(self.machine.now, 1), self._most_lag),
        )

    def status(self) -> BridgeStatus:
        mcr, now = self.machine.mcr, self.machine.now
        return BridgeStatus(
            seconds(now),
            int(mcr.arbiter.outputs.state) if mcr.arbiter else None,
            mcr.supervisors.active,
            mcr.switch.spare_line,
            mcr.scoreboard.count(now),
            mcr.timeline.events,
            self.counts(),
        )

    def close(self) -> None:
        if self.recorder:
            self.recorder.close()
        deadline = time.monotonic() + _CLOSING
        for link in self._links.values():
            link.begin_closing()
        for link in self._links.values():
            link.close(deadline)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _check(wiring: BridgeWiring, lines: int) -> None:
    for number in wiring.lines:
        if not 1 <= number <= lines:
            raise InputError(f"--line {number}: this machine has lines 1 to {lines}")
    urls = [*wiring.lines.values(), wiring.console]
    for url in urls:
        if url and urls.count(url) > 1 and not makes_port(url) and "://" not in url:
            raise InputError(f"{url}: is named twice, and a device carries only one line")
