"""The Supervisors, as the arbiter's cables see them. Without an arbiter, the first is active."""

from collections.abc import Mapping, Sequence

from mcrsim.arbiter import AT_RESET, ArbiterOutputs
from mcrsim.boards import ArbiterBoard, Cables, SupervisorBoard, habsv_lines
from mcrsim.chips import NEVER
from mcrsim.kernel import Clock, EventQueue, Process
from mcrsim.machine.service import Timeline

_GLITCH_TICKS = 32  # longer than any instruction, so that a glitch on TRAP is taken


class Supervisors:
    """In each set of lines here, bit n belongs to Supervisor n + 1."""

    def __init__(
        self,
        boards: Sequence[SupervisorBoard],
        arbiter: ArbiterBoard | None,
        queue: EventQueue,
        processes: Mapping[str, int],
        timeline: Timeline,
    ) -> None:
        self.boards = {board.name: board for board in boards}
        self.cables = arbiter.cables if arbiter else Cables()
        self.passed = 0  # RESDIAG, as it leaves the boards
        self._all = (1 << len(boards)) - 1
        self._suspect = 0  # told to run the diagnosis, and yet to pass it
        self._queue = queue
        self._number = processes["supervisors"]
        self._arbiter_number = processes["arbiter"] if arbiter else None
        self._timeline = timeline
        self._orders = AT_RESET
        self._obey_at = NEVER

    @property
    def active(self) -> str | None:
        return next((name for name, board in self.boards.items() if board.habsv), None)

    def drive(self, orders: ArbiterOutputs | None, now: int) -> None:
        """Put the arbiter's outputs on the cables, or with None the same ones again."""
        if orders and orders.trap and not self._orders.trap:
            self._suspect = self._all
        self._orders = orders or self._orders
        self._obey_at = now
        self._queue.wake(self._number, now)

    def general_reset(self, now: int) -> None:
        for board in self.boards.values():
            board.cold = True
            board.reset(now)
        self._suspect = 0
        self.drive(AT_RESET, now)

    def process(self, clock: Clock) -> Process:
        while True:
            yield clock.sleep(self._number, self._obey_at)
            if clock.tick >= self._obey_at:
                self._obey(clock.tick)
            before, self.passed = self.passed, 0
            for bit, (name, board) in enumerate(self.boards.items()):
                self.passed |= board.resdiag() << bit
                if (self.passed & ~before) >> bit & 1:
                    self._timeline.add(clock.tick, "diagnosis", f"{name} passes and raises RESDIAG")
                    self._suspect &= ~(1 << bit)
            if self.passed != before and self._arbiter_number is not None:
                self._queue.wake(self._arbiter_number, clock.tick)

    def _obey(self, now: int) -> None:
        cables = self.cables
        glitch = cables.trap.flipped or cables.habsv.flipped
        self._obey_at = now + _GLITCH_TICKS if glitch else NEVER
        orders, self._orders = self._orders, self._orders.held()
        trap = cables.trap.carry(self._all * orders.trap)
        habsv = cables.habsv.carry(habsv_lines(orders))
        arbreset = cables.arbreset.carry(self._all * orders.arbreset)
        self.receive(trap, habsv, arbreset, now)
        if habsv.bit_count() > 1:
            self._timeline.add_hazard(now, "two-drivers", "both Supervisors drive the MCRBUS")
        if habsv & self._suspect:
            text = "a Supervisor that has not passed its diagnosis is on the MCRBUS"
            self._timeline.add_hazard(now, "failed-connected", text)

    def receive(self, trap: int, habsv: int, arbreset: int, now: int) -> None:
        """Give the boards the levels that come out of the cables."""
        for bit, board in enumerate(self.boards.values()):
            board.habsv = bool(habsv >> bit & 1)
            board.cpu.set_trap(bool(trap >> bit & 1))
            if arbreset >> bit & 1:
                board.reset(now)
            board.poke(now)
