"""Plays the test vectors on a real arbiter through the adapter, and compares it with the rule."""

import re
import secrets
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.arbiter import State
from mcrsim.bridge._ports import PortError, SerialPort
from mcrsim.bridge.board_tests._adapter_program import (
    MOST_STEPS,
    REPLY,
    REQUEST,
    RESPONSES,
    STIMULI,
    VERSION,
    Receiver,
    frame,
)
from mcrsim.verify.vectors import (
    GENERAL_RESET,
    MICROSECOND_NS,
    SHORTEST_STEP_NS,
    WAIT_OVER,
    Vector,
    Vectors,
    changed_outputs,
)

_USUAL_STEPS = 16  # in a request; a short one is more likely to get through a noisy link
_STIMULI = [name.lower() for name, _ in STIMULI]
_RESPONSES = [name.lower() for name, _ in RESPONSES]
_BITS_A_BYTE = 11  # with the start, parity and stop bits
_SAW = re.compile(r"SAW(?: [0-9A-F]{4})*")


class AdapterLink:
    """The host's end of the adapter's protocol: numbered requests, timeouts and bounded retries.

    Every method raises PortError.
    """

    def __init__(self, port: SerialPort, baud: int, timeout: float, retries: int) -> None:
        self.resent = 0
        self._port, self._baud, self._timeout, self._retries = port, baud, timeout, retries
        self._receiver = Receiver(REPLY)
        self._number = secrets.randbits(32)  # so that a stale reply to an earlier run cannot match

    @property
    def damaged(self) -> int:
        return self._receiver.damaged

    def greet(self) -> None:
        if (reply := self._request("HELLO", 0)) != f"ADAPTER {VERSION}":
            raise self._error(f"expected an adapter of version {VERSION}, not {reply!r:.60}")

    def play(self, steps: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        """Play steps, each a word of stimuli and the microseconds for which to hold it.

        Returns two bit masks for each step: the outputs' levels at its end, and the outputs that
        had an edge during it.
        """
        request = " ".join(["PLAY", *(f"{word:02X}{hold:X}" for word, hold in steps)])
        reply = self._request(request, sum(hold for _, hold in steps) / 1e6)
        if reply == "ERROR sequence":
            raise self._error("the adapter restarted, or another program is using it")
        words = reply.split()[1:]
        if not _SAW.fullmatch(reply) or len(words) != len(steps):
            raise self._error(f"the adapter answered {len(steps)} steps with {reply!r:.60}")
        return [divmod(int(word, 16), 0x100) for word in words]

    def _request(self, text: str, busy: float) -> str:
        self._number = (self._number + 1) & 0xFFFFFFFF
        request = frame(REQUEST, self._number, text)
        on_the_wire = 2 * len(request) * _BITS_A_BYTE / self._baud
        for attempt in range(self._retries + 1):
            self.resent += attempt > 0
            deadline = time.monotonic() + on_the_wire + busy + self._timeout
            self._port.write(request, on_the_wire + self._timeout)
            while (left := deadline - time.monotonic()) > 0:
                for number, reply in self._receiver.feed(self._port.read(left)):
                    if number == self._number:
                        return reply
        raise self._error(
            f"no answer from the adapter, with --retries {self._retries}; "
            "check the wiring, the baud rate, and that its program is running"
        )

    def _error(self, cause: str) -> PortError:
        return PortError(self._port.name, cause)


def adapter_source() -> bytes:
    """The MicroPython program that runs at the other end of the link."""
    return Path(__file__).with_name("_adapter_program.py").read_bytes()


@dataclass(frozen=True)
class Difference:
    vector: Vector
    signals: dict[str, tuple[str, str]]  # what each should have done, and what it did


@dataclass(frozen=True)
class ArbiterComparison:
    judged: int
    differences: list[Difference]
    warnings: list[str]  # what an adapter cannot test


def compare_arbiter_board(
    link: AdapterLink,
    vectors: Vectors,
    wait_tolerance: float,
    without: Collection[str],
    progress: Callable[[float], None],
) -> ArbiterComparison:
    """Play the vectors on the board, and list those that it answers differently from the rule.

    After a difference the board's state is unknown, so no vector is judged until the next general
    reset. Raises InputError and PortError.
    """
    rows, batches = vectors.rows, list(_batches(vectors))
    hold_times = _hold_times(rows, round(wait_tolerance * 1e6))
    watched = [name for name in _RESPONSES if name not in without]
    if not set(watched) & set(vectors.transitions.driven):
        raise InputError("--without: leaves nothing to compare")
    link.greet()
    judged, differences, out_of_step = 0, [], True
    for batch in batches:
        seen = link.play([(_stimulus_word(rows[index].high), hold_times[index]) for index in batch])
        for row, count, levels, edges in _with_short_pulses_merged(
            [rows[index] for index in batch], seen, vectors
        ):
            if out_of_step and not row.high >= GENERAL_RESET:
                continue
            # From an unknown state, a reset may move any output.
            signals = _differing_signals(row, levels, None if out_of_step else edges, watched)
            judged, out_of_step = judged + count, bool(signals)
            # A board that makes one of the optional further moves is right, but it too is out of
            # step with the vectors until the next reset.
            alternatives = (replace(row, moves=row.moves + more) for more in row.optional_moves)
            if signals and all(
                _differing_signals(each, levels, edges, watched) for each in alternatives
            ):
                differences.append(Difference(row, signals))
        progress(rows[batch[-1]].end / rows[-1].end)
    return ArbiterComparison(judged, differences, _untestable(vectors))


def _untestable(vectors: Vectors) -> list[str]:
    limits = [
        "the adapter cannot time edges within a step, so it does not see both HABSV high during a "
        "change-over, or a reset that is too short; judge a capture with `mcrsim arbiter check`"
    ]
    if vectors.shortest < SHORTEST_STEP_NS:
        limits.append(
            f"the adapter cannot make the machine's pulses of {vectors.shortest} ns. They lasted "
            f"{SHORTEST_STEP_NS // MICROSECOND_NS} us or more, "
            "so a board that is too slow for them can agree"
        )
    return limits


def _with_short_pulses_merged(
    rows: Sequence[Vector], seen: Sequence[tuple[int, int]], vectors: Vectors
) -> Iterator[tuple[Vector, int, int, int]]:
    """Yield each vector, how many rows it covers, the levels after it and the edges during it.

    A board need not answer before a short pulse has ended, so the pulse is merged with the idle row
    that follows it.
    """
    steps = zip(rows, seen, strict=True)
    for row, (levels, edges) in steps:
        if _is_short(row, vectors):
            rest, (levels, later_edges) = next(steps)
            yield replace(row, moves=row.moves + rest.moves), 2, levels, edges | later_edges
        else:
            yield row, 1, levels, edges


def _is_short(row: Vector, vectors: Vectors) -> bool:
    return row.end - row.start < vectors.step


def _stimulus_word(high: Collection[str]) -> int:
    return sum(1 << bit for bit, name in enumerate(_STIMULI) if name in high)


def _batches(vectors: Vectors) -> Iterator[range]:
    """Split the vectors into requests.

    No request ends in state 1, because the board's timer would keep running during a retry. Nor
    does one end on a short pulse, which would then last until the next request began.
    """
    start, rows = 0, vectors.rows
    for end, row in enumerate(rows, 1):
        if end - start > MOST_STEPS:
            raise InputError(f"--arbiter: stays in state 1 for more than {MOST_STEPS} vectors")
        if end == len(rows) or (
            end - start >= _USUAL_STEPS
            and row.after.state != State.DIAGNOSING
            and not _is_short(row, vectors)
        ):
            yield range(start, end)
            start = end


def _hold_times(rows: Sequence[Vector], tolerance_us: int) -> list[int]:
    """How many microseconds to hold each vector.

    The board's own timer ends the wait. So the outputs are read just before the earliest time at
    which it may expire, and again just after the latest.
    """
    hold_times = [max(row.end - row.start, SHORTEST_STEP_NS) // MICROSECOND_NS for row in rows]
    for index, (row, following) in enumerate(pairwise(rows)):
        if following.high - row.high >= WAIT_OVER:
            hold_times[index] -= tolerance_us
            hold_times[index + 1] += 2 * tolerance_us
    return hold_times


def _differing_signals(
    row: Vector, levels: int, edges: int | None, watched: Iterable[str]
) -> dict[str, tuple[str, str]]:
    """The expected and the observed behaviour of each output for which the two differ.

    If `edges` is None, only the final levels are compared.
    """
    moved = {name for outputs in row.moves for name in changed_outputs(row.before, outputs)}
    differing = {}
    for name in watched:
        bit, was = _RESPONSES.index(name), getattr(row.before, name)
        wanted, level = getattr(row.after, name), bool(levels >> bit & 1)
        if edges is None:
            expected, seen = _behaviour(wanted, wanted, False), _behaviour(level, level, False)
        else:
            expected = _behaviour(was, wanted, name in moved)
            seen = _behaviour(was, level, bool(edges >> bit & 1))
        if expected != seen:
            differing[name] = expected, seen
    return differing


def _behaviour(was: bool, level: bool, had_edge: bool) -> str:
    if had_edge and level == was:
        return "dip" if level else "pulse"
    return "high" if level else "low"
