"""The Supervisor pair, as the arbiter's cables see it. The simplex machine has a pair of one."""

from mcrsim.arbiter import AT_RESET, ArbiterOutputs
from mcrsim.boards import SupervisorBoard
from mcrsim.chips import NEVER, Wires
from mcrsim.kernel import ARBITER, SUPERVISORS, Clock, EventQueue, Process
from mcrsim.machine.service import Timeline

_GLITCH_TICKS = 32  # longer than any instruction, so that a glitch on TRAP is taken


class Supervisors:
    def __init__(
        self, boards: dict[str, SupervisorBoard], queue: EventQueue, timeline: Timeline
    ) -> None:
        self.boards = boards
        # Bit 0 is SV1's line, and bit 1 is SV2's.
        self.trap = Wires()
        self.habsv = Wires()
        self.arbreset = Wires()
        self.resdiag = Wires()
        self.passed = 0  # RESDIAG, as it leaves the boards
        self._suspect = 0  # told to run the diagnosis, and yet to pass it
        self._queue = queue
        self._timeline = timeline
        self._orders = AT_RESET
        self._obey_at = NEVER

    @property
    def active(self) -> str | None:
        return next((name for name, board in self.boards.items() if board.habsv), None)

    def read_resdiag(self) -> tuple[bool, bool]:
        levels = self.resdiag.carry(self.passed)
        return bool(levels & 1), bool(levels & 2)

    def drive(self, orders: ArbiterOutputs | None, now: int) -> None:
        """Put the arbiter's outputs on the cables, or the same ones again."""
        if orders and orders.trap and not self._orders.trap:
            self._suspect = 0b11
        self._orders = orders or self._orders
        self._obey_at = now
        self._queue.wake(SUPERVISORS, now)

    def general_reset(self, now: int) -> None:
        for board in self.boards.values():
            board.cold = True
            board.reset(now)
        self._suspect = 0
        self.drive(AT_RESET, now)

    def process(self, clock: Clock) -> Process:
        while True:
            yield clock.sleep(SUPERVISORS, self._obey_at)
            if clock.tick >= self._obey_at:
                self._obey(clock.tick)
            before, self.passed = self.passed, 0
            for bit, (name, board) in enumerate(self.boards.items()):
                self.passed |= board.resdiag() << bit
                if (self.passed & ~before) >> bit & 1:
                    self._timeline.add(clock.tick, "diagnosis", f"{name} passes and raises RESDIAG")
                    self._suspect &= ~(1 << bit)
            if self.passed != before and len(self.boards) > 1:
                self._queue.wake(ARBITER, clock.tick)

    def _obey(self, now: int) -> None:
        glitch = self.trap.flipped or self.habsv.flipped
        self._obey_at = now + _GLITCH_TICKS if glitch else NEVER
        orders, self._orders = self._orders, self._orders.held()
        trap = self.trap.carry(0b11 * orders.trap)
        habsv = self.habsv.carry(orders.habsv1 | orders.habsv2 << 1)
        arbreset = self.arbreset.carry(0b11 * orders.arbreset)
        self.receive(trap, habsv, arbreset, now)
        if habsv == 0b11:
            self._timeline.add_hazard(now, "two-drivers", "both Supervisors drive the MCRBUS")
        if habsv & self._suspect:
            text = "a Supervisor that has not passed its diagnosis is on the MCRBUS"
            self._timeline.add_hazard(now, "failed-connected", text)

    def receive(self, trap: int, habsv: int, arbreset: int, now: int) -> None:
        """These levels come out of the cables."""
        for bit, board in enumerate(self.boards.values()):
            board.habsv = bool(habsv >> bit & 1)
            board.cpu.set_trap(bool(trap >> bit & 1))
            if arbreset >> bit & 1:
                board.reset(now)
            board.poke(now)
