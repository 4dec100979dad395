"""Does a run again with probes on, and writes what they see as it goes."""

from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO, TextIO

from mcrsim.chips import NEVER
from mcrsim.debug._arbiter_recorder import ArbiterRecorder
from mcrsim.debug._bus_tap import BusLevels, BusTap, bus_signals
from mcrsim.debug._pcap import Pcap
from mcrsim.debug._rerun import FinishedRun
from mcrsim.debug._signals import Changes, Signal, Vcd
from mcrsim.debug._window import LEAD
from mcrsim.kernel import ticks
from mcrsim.machine.service import RunResult

_EVENT = Signal("timeline", "EVENT", 16)
# Ticks between writes. They bound the memory that is used.
_STEP, _TAPPED_STEP = ticks(0.05), ticks(0.002)


def record(
    subject: FinishedRun,
    vcd: TextIO | None = None,
    pcap: BinaryIO | None = None,
    spans: Sequence[range] = (),
    progress: Callable[[float], None] = lambda done: None,
) -> RunResult:
    """Records bus cycles only within `spans`. Returns the run's result. Raises OSError."""
    recording = _Recording(subject, vcd, pcap, progress)
    for span in spans:
        recording.tap(span)
    return recording.finish()


class _Recording:
    def __init__(
        self,
        subject: FinishedRun,
        vcd: TextIO | None,
        pcap: BinaryIO | None,
        progress: Callable[[float], None],
    ) -> None:
        self._simulation = subject.power_up()
        self._boards = self._simulation.mcr.supervisors.boards
        self._end = subject.end
        self._progress = progress
        self._changes = Changes()
        mcr = self._simulation.mcr
        self._pcap = Pcap(pcap, mcr.scoreboard, len(mcr.lines)) if pcap else None
        self._vcd = Vcd(vcd, self._put_probes_on(subject), self._end) if vcd else None

    def _put_probes_on(self, subject: FinishedRun) -> list[Signal]:
        mcr = self._simulation.mcr
        for number, tick in enumerate([0, *subject.event_ticks()]):
            self._changes.set(tick, _EVENT, number)
        signals = [_EVENT, *(signal for name in self._boards for signal in bus_signals(name))]
        if mcr.arbiter:
            signals += ArbiterRecorder(mcr.arbiter, mcr.supervisors, self._changes, 0).signals
        return signals

    def tap(self, span: range) -> None:
        self._run_until(span.start - LEAD)
        taps = {name: BusTap() for name in self._boards}
        buses = {name: BusLevels(name, self._changes, span) for name in self._boards}
        for name, board in self._boards.items():
            board.attach(taps[name])
        for tick in self._steps(span.stop, _TAPPED_STEP):
            self._simulation.run_until(tick)
            for name, tap in taps.items():
                buses[name].show(tap.take_cycles())
            self._write(tick)
        for name, board in self._boards.items():
            board.detach(taps[name])

    def finish(self) -> RunResult:
        self._run_until(self._end)
        if self._vcd:
            self._vcd.finish()
        if self._pcap:
            self._pcap.write(NEVER)  # the frames that were on their way in
        return self._simulation.result()

    def _run_until(self, end: int) -> None:
        for tick in self._steps(end, _STEP):
            self._simulation.run_until(tick)
            self._write(tick)

    def _steps(self, end: int, step: int) -> Iterator[int]:
        while self._simulation.now < end:
            yield min(self._simulation.now + step, end)

    def _write(self, before: int) -> None:
        if self._vcd:
            self._vcd.write(self._changes.take(before))
        if self._pcap:
            self._pcap.write(before)
        self._progress(before / self._end)
