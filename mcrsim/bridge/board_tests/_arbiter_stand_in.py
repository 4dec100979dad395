"""A stand-in for an adapter and its arbiter: the adapter's own program, on simulated pins."""

from collections.abc import Callable, Iterable, Mapping

from mcrsim._errors import InputError
from mcrsim.arbiter import ArbiterOutputs, State
from mcrsim.bridge.board_tests._adapter_program import RESPONSES, STIMULI, Adapter
from mcrsim.verify.captures import parse_signal
from mcrsim.verify.vectors import ONE_SHOT_INPUTS, OUTPUT_SIGNALS, WAIT_OVER, TransitionGraph

_SIGNALS = {number: name.lower() for name, number in (*STIMULI, *RESPONSES)}
_STUCK = {"stuck-at-0": False, "stuck-at-1": True}


def parse_stuck_signals(
    options: Iterable[str] | None, transitions: TransitionGraph
) -> dict[str, bool]:
    """Parse --fault options into the level at which each signal is stuck. Raises InputError."""
    stuck = {}
    for option in options or ():
        signal, _, kind = option.lower().strip().partition(" ")
        if kind.strip() not in _STUCK:
            raise InputError(
                f"--fault: expected a signal, then stuck-at-0 or stuck-at-1, not {option!r:.60}"
            )
        name = parse_signal(signal, "--fault", (*transitions.logic.inputs, *OUTPUT_SIGNALS))
        stuck[name] = _STUCK[kind.strip()]
    return stuck


class SimulatedArbiter:
    """An arbiter's pins, together with the part of MicroPython's `time` that the adapter uses.

    Simulated time passes only when the adapter sleeps, and takes no real time.
    """

    def __init__(
        self, transitions: TransitionGraph, wait: float, stuck: Mapping[str, bool]
    ) -> None:
        self.on_edge: dict[str, Callable[[object], None]] = {}
        self._transitions, self._wait, self._stuck = transitions, round(wait * 1e6), stuck
        self._outputs = transitions.logic.at_power_up
        self._driven: dict[str, bool] = {}
        self._answered = frozenset[str]()
        self._now, self._wait_ends = 0, self._wait

    def ticks_us(self) -> int:
        return self._now

    def ticks_add(self, ticks: int, delta: int) -> int:
        return ticks + delta

    def ticks_diff(self, later: int, earlier: int) -> int:
        return later - earlier

    def sleep_us(self, microseconds: int) -> None:
        end = self._now + microseconds
        self._apply_rule()
        while self._now < self._wait_ends < end:
            self._now = self._wait_ends
            self._apply_rule()
        self._now = end

    def drive(self, name: str, level: bool) -> None:
        self._driven[name] = level

    def level(self, name: str) -> bool:
        return self._stuck.get(name, getattr(self._outputs, name))

    def _apply_rule(self) -> None:
        levels = {**self._driven, "wait_over": self._now >= self._wait_ends, **self._stuck}
        high = frozenset(name for name in self._transitions.logic.inputs if levels[name])
        self._answered &= high
        if self._outputs.state != State.DIAGNOSING and "wait_over" not in self._stuck:
            high -= WAIT_OVER
        for _, after in self._transitions.moves_until_stable(self._outputs, high - self._answered):
            if after.state == State.DIAGNOSING != self._outputs.state:
                self._wait_ends = self._now + self._wait
            self._answered = high & ONE_SHOT_INPUTS
            self._set_outputs(after)
            self._set_outputs(after.held())

    def _set_outputs(self, outputs: ArbiterOutputs) -> None:
        before = {name: self.level(name) for name in self.on_edge}
        self._outputs = outputs
        for name, handler in self.on_edge.items():
            if self.level(name) != before[name]:
                handler(name)


def simulated_adapter(arbiter: SimulatedArbiter) -> Adapter:
    class Pin:
        """As much of MicroPython's machine.Pin as the adapter uses."""

        IN, OUT, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 2, 4, 8

        def __init__(self, number: int, mode: int, pull: int = 0, value: bool = False) -> None:
            self._name = _SIGNALS[number]
            if mode == self.OUT:
                self.value(value)

        def value(self, level: int | None = None) -> bool | None:
            if level is None:
                return arbiter.level(self._name)
            arbiter.drive(self._name, bool(level))
            return None

        def irq(self, handler: Callable[[object], None], trigger: int) -> None:
            arbiter.on_edge[self._name] = handler

    return Adapter(Pin, arbiter)
