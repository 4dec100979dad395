"""Runs the machine in step with the wall clock, with its lines and console on serial ports."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from mcrsim._errors import InputError
from mcrsim.bridge._bridged_machine import BridgedMachine, BridgeSetup
from mcrsim.bridge._counts import BridgeCounts, BridgeStatus, ConsoleCounts, Lag, LineCounts
from mcrsim.bridge._framing import FrameDecoder, encode
from mcrsim.bridge._ports import SerialSettings, makes_port
from mcrsim.bridge._serial_link import SerialLink
from mcrsim.bridge._session_recording import SessionRecorder
from mcrsim.kernel import seconds, ticks
from mcrsim.machine import CHARACTER_TICKS, Console, load_roms
from mcrsim.machine.processes import OutsideFarEnd
from mcrsim.scenario import Scenario

_POLL_INTERVAL = 0.002  # seconds between polls of the ports
_LONGEST_STEP = ticks(0.02)  # the most that the machine runs between polls, when catching up
_DIGEST_EVERY = ticks(1)
_STATUS_EVERY = 0.25  # seconds
_LAG_THRESHOLD = 1.0  # seconds behind the wall clock at which the user is warned
_CLOSE_TIMEOUT = 1.0

# The endpoints' input queues are bounded. When one is full, a link with flow control is left
# unread, which makes its peer wait. Without flow control nothing can stop the peer, so the
# excess is dropped.
MOST_WAITING = 64 * 1024  # bytes of frames
MOST_KEYS = 4096
_POWERED_UP = ticks(0.1)  # keys wait until the firmware has programmed its 8251


@dataclass(frozen=True)
class BridgeWiring:
    lines: Mapping[int, str]  # the URL of each bridged line, by the line's number
    console: str | None
    settings: SerialSettings
    console_baud: int | None


class BridgeSession:
    def __init__(
        self,
        scenario: Scenario,
        wiring: BridgeWiring,
        record: Path | None,
        notify: Callable[[str], None],
    ) -> None:
        """Open the ports. `notify` may be called from any thread. Raises InputError and OSError."""
        _check(wiring, scenario.machine.ports)
        setup = BridgeSetup(scenario, load_roms(scenario.firmware), tuple(sorted(wiring.lines)))
        self.machine = BridgedMachine(setup)
        self.recorder: SessionRecorder | None = None
        self._notify = notify
        self._lines: dict[int, LineEndpoint] = {}
        self._console: ConsoleEndpoint | None = None
        self._links: dict[str, SerialLink] = {}
        self._lag = self._lag_sum = self._most_lag = 0.0
        self._stopping = False
        try:
            self._open(wiring)
            self.recorder = SessionRecorder(record, setup, notify) if record else None
        except BaseException:
            self.close()
            raise
        for role, link in self._links.items():
            notify(f"{role}: {link.name}")

    def _open(self, wiring: BridgeWiring) -> None:
        def link(
            role: str, url: str, settings: SerialSettings
        ) -> tuple[SerialLink, Callable[[str], None]]:
            def notify(text: str) -> None:
                self._notify(f"{role}: {text}")

            self._links[role] = SerialLink(url, settings, notify)
            return self._links[role], notify

        for number, line in self.machine.lines.items():
            opened = link(f"line {number}", wiring.lines[number], wiring.settings)
            self._lines[number] = LineEndpoint(number, line, *opened)
        if wiring.console is not None:
            settings = replace(wiring.settings, baud=wiring.console_baud or wiring.settings.baud)
            opened = link("console", wiring.console, settings)
            self._console = ConsoleEndpoint(self.machine.console, *opened)

    def run(self, duration: float, watch: Callable[[BridgeStatus], None] | None = None) -> None:
        """Run from power-up for `duration` seconds of simulated time, or until `stop` is called."""
        machine, end = self.machine, ticks(duration)
        started, watched_at, digest_at = time.monotonic(), 0.0, _DIGEST_EVERY
        while machine.now < end and not self._stopping:
            wall = time.monotonic() - started
            self._advance(min(ticks(wall), machine.now + _LONGEST_STEP, end), wall)
            if machine.now >= digest_at:
                digest_at += _DIGEST_EVERY
                self._record(digests=machine.digests())
            if watch and wall >= watched_at:
                watched_at = wall + _STATUS_EVERY
                watch(self.status())
            time.sleep(max(seconds(machine.now) + _POLL_INTERVAL - (time.monotonic() - started), 0))
        self._record(digests=machine.digests(), end=True)

    def stop(self) -> None:
        """Make `run` return. This is safe to call from a signal handler."""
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
                end.send(output.frames[number])
            if console:
                console.send(output.text)
                if (key := console.receive(machine.now)) is not None:
                    self._record(key=key)
        for number, end in self._lines.items():
            for frame in end.receive(machine.now):
                self._record(line=number, frame=frame.hex())

    def _note_lag(self, lag: float, for_ticks: int) -> None:
        if lag > _LAG_THRESHOLD >= self._most_lag:
            self._notify(f"the machine has fallen more than {_LAG_THRESHOLD:g} s behind the clock")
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
        deadline = time.monotonic() + _CLOSE_TIMEOUT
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


class LineEndpoint:
    """Carries frames between a serial link and one of the machine's lines."""

    def __init__(
        self, number: int, line: OutsideFarEnd, link: SerialLink, notify: Callable[[str], None]
    ) -> None:
        self.link = link
        self._number, self._line, self._notify = number, line, notify
        self._decoder = FrameDecoder()
        self._counts: Counter[str] = Counter()

    def receive(self, now: int) -> Iterator[bytes]:
        """Offer the line each frame that has arrived on the link, and yield it."""
        if self.link.has_flow_control and self._line.waiting_bytes >= MOST_WAITING:
            return
        data = self.link.receive()
        for frame in self._decoder.abort() if data is None else self._decoder.feed(data):
            if isinstance(frame, str):
                self._counts[frame] += 1
            elif self._line.waiting_bytes >= MOST_WAITING and not self.link.has_flow_control:
                self._counts["dropped_in"] += 1
                if self._counts["dropped_in"] == 1:
                    self._notify(f"{self.link.name} sends faster than the line; frames are dropped")
            else:
                self._counts["frames_in"] += 1
                self._counts["unroutable"] += not self._line.scoreboard.destination(frame)
                self._line.offer(frame, now)
                yield frame

    def send(self, frames: list[bytes]) -> None:
        for frame in frames:
            self.link.send(encode(frame))

    def counts(self) -> LineCounts:
        link = self.link
        return LineCounts(
            self._number,
            link.name,
            link.connected,
            link.disconnections,
            link.sent,
            link.dropped,
            **self._counts,
        )


class ConsoleEndpoint:
    """Carries keys and text between a serial link and the machine's console."""

    def __init__(self, console: Console, link: SerialLink, notify: Callable[[str], None]) -> None:
        self.link = link
        self.keys: deque[int] = deque()
        self._console, self._notify = console, notify
        self._typed = self._dropped = 0

    def receive(self, now: int) -> int | None:
        """Type the next key if the console's wire is free, and return that key."""
        room = MOST_KEYS - len(self.keys)
        if room > 0 or not self.link.has_flow_control:
            data = self.link.receive() or b""
            kept = data if self.link.has_flow_control else data[:room]
            self.keys += kept
            if len(kept) < len(data) and not self._dropped:
                self._notify(f"{self.link.name} sends faster than the console; keys are dropped")
            self._dropped += len(data) - len(kept)
        if self.keys and now >= _POWERED_UP and self._console.type(self.keys[0], now):
            self._typed += 1
            return self.keys.popleft()
        return None

    def send(self, text: bytes) -> None:
        for byte in text:  # one message each, so that the link counts bytes
            self.link.send(bytes([byte]))

    def counts(self) -> ConsoleCounts:
        link = self.link
        state = link.name, link.connected, link.disconnections, link.sent, link.dropped
        return ConsoleCounts(*state, self._typed, self._dropped)
