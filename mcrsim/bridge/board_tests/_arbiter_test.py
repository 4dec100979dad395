"""The host's end of the adapter's protocol: numbered requests, time-outs and bounded retries."""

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

_BITS_A_BYTE = 11
_SAW = re.compile(r"SAW(?: [0-9A-F]{4})*")


class AdapterLink:
    """Every method raises PortError."""

    def __init__(self, port: SerialPort, baud: int, timeout: float, retries: int) -> None:
        self.resent = 0
        self._port, self._baud, self._timeout, self._retries = port, baud, timeout, retries
        self._receiver = Receiver(REPLY)
        self._number = secrets.randbits(32)  # so that no reply to an earlier run can fit

    @property
    def damaged(self) -> int:
        return self._receiver.damaged

    def greet(self) -> None:
        if (reply := self._ask("HELLO", 0)) != f"ADAPTER {VERSION}":
            raise self._error(f"expected an adapter of version {VERSION}, not {reply!r:.60}")

    def play(self, steps: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        """Hold each stimulus for its microseconds. Gives the levels after each, and the edges."""
        request = " ".join(["PLAY", *(f"{word:02X}{hold:X}" for word, hold in steps)])
        reply = self._ask(request, sum(hold for _, hold in steps) / 1e6)
        if reply == "ERROR sequence":
            raise self._error("the adapter restarted, or another program is using it")
        words = reply.split()[1:]
        if not _SAW.fullmatch(reply) or len(words) != len(steps):
            raise self._error(f"the adapter answered {len(steps)} steps with {reply!r:.60}")
        return [divmod(int(word, 16), 0x100) for word in words]

    def _ask(self, text: str, busy: float) -> str:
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


_USUAL_STEPS = 16  # a short request is more likely to get through a noisy link
_STIMULI = [name.lower() for name, _ in STIMULI]
_RESPONSES = [name.lower() for name, _ in RESPONSES]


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
    """After a difference the board's state is unknown, so nothing counts until the next reset.

    Raises InputError and PortError.
    """
    rows, batches = vectors.rows, list(_batches(vectors))
    holds = _holds(rows, round(wait_tolerance * 1e6))
    watched = [name for name in _RESPONSES if name not in without]
    if not set(watched) & set(vectors.transitions.driven):
        raise InputError("--without: leaves nothing to compare")
    link.greet()
    judged, differences, lost = 0, [], True
    for batch in batches:
        seen = link.play([(_word(rows[index].high), holds[index]) for index in batch])
        for row, count, levels, edges in _settled([rows[index] for index in batch], seen, vectors):
            if lost and not row.high >= GENERAL_RESET:
                continue
            # From an unknown state, a reset may move any output.
            signals = _unlike(row, levels, None if lost else edges, watched)
            judged, lost = judged + count, bool(signals)
            # A board that takes a sequel is right, but it too is out of step until the next reset.
            sequels = (replace(row, moves=row.moves + more) for more in row.sequels)
            if signals and all(_unlike(each, levels, edges, watched) for each in sequels):
                differences.append(Difference(row, signals))
        progress(rows[batch[-1]].end / rows[-1].end)
    return ArbiterComparison(judged, differences, _limits(vectors))


def _limits(vectors: Vectors) -> list[str]:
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


def _settled(
    rows: Sequence[Vector], seen: Sequence[tuple[int, int]], vectors: Vectors
) -> Iterator[tuple[Vector, int, int, int]]:
    """Each vector, how many it stands for, the levels after it and the edges during it.

    A board need not answer within a short pulse, so that is judged with the rest that follows.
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


def _word(high: Collection[str]) -> int:
    return sum(1 << bit for bit, name in enumerate(_STIMULI) if name in high)


def _batches(vectors: Vectors) -> Iterator[range]:
    """No batch ends in state 1, where the board's timer would run on through a retry.

    Nor does one end on a short pulse, which would last until the next began.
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


def _holds(rows: Sequence[Vector], slack: int) -> list[int]:
    """The board's own timer ends the wait, so look just before it may, and just after it must."""
    holds = [max(row.end - row.start, SHORTEST_STEP_NS) // MICROSECOND_NS for row in rows]
    for index, (row, following) in enumerate(pairwise(rows)):
        if following.high - row.high >= WAIT_OVER:
            holds[index] -= slack
            holds[index + 1] += 2 * slack
    return holds


def _unlike(
    row: Vector, levels: int, edges: int | None, watched: Iterable[str]
) -> dict[str, tuple[str, str]]:
    moved = {name for outputs in row.moves for name in changed_outputs(row.before, outputs)}
    unlike = {}
    for name in watched:
        bit, was = _RESPONSES.index(name), getattr(row.before, name)
        wanted, level = getattr(row.after, name), bool(levels >> bit & 1)
        if edges is None:
            expected, seen = _behaviour(wanted, wanted, False), _behaviour(level, level, False)
        else:
            expected = _behaviour(was, wanted, name in moved)
            seen = _behaviour(was, level, bool(edges >> bit & 1))
        if expected != seen:
            unlike[name] = expected, seen
    return unlike


def _behaviour(was: bool, level: bool, had_edge: bool) -> str:
    if had_edge and level == was:
        return "dip" if level else "pulse"
    return "high" if level else "low"
