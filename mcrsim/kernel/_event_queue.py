"""When each board next acts, and when each SimPy process next wakes.

Boards and processes reach each other only through this, and it is plain data, so a snapshot
carries every pending event.
"""

from mcrsim.chips import NEVER

TICKS_PER_SECOND = 3_072_000  # a tick is one T-state

# Processes that wake at the same tick run in this order. Ports and lines add their slot or line.
INJECTOR, ARBITER, SUPERVISORS, SWITCH, PANEL, MCRBUS = range(6)
PORTS, LINES, PROCESSES = 5, 12, 20

_NEVER = NEVER


class EventQueue:
    def __init__(self) -> None:
        # Boards are numbered SV1, SV2, then the ports: a port's number is its slot plus 1.
        self.due = [_NEVER] * 9  # its next instruction or event, whichever is first
        self.event_at = [_NEVER] * 9  # when something other than its CPU needs attention
        self.alarm_at = [_NEVER] * 20
        self.new_alarms = 0  # a bit for each process whose alarm SimPy has yet to hear of

    def poke(self, board: int, at: int) -> None:
        """An input of this board has changed."""
        self.event_at[board] = min(self.event_at[board], at)
        self.due[board] = min(self.due[board], at)

    def wake(self, process: int, at: int) -> None:
        """Wake a process. Only its earliest alarm is kept, so it must look at all its inputs."""
        if at < self.alarm_at[process]:
            self.alarm_at[process] = at
            self.new_alarms |= 1 << process

    def alarm(self, process: int) -> int:
        return self.alarm_at[process]

    def clear_alarm(self, process: int) -> None:
        self.alarm_at[process] = _NEVER

    def take_new_alarm(self) -> int:
        """A process whose alarm is new, or -1."""
        if not self.new_alarms:
            return -1
        process = 0
        while not (self.new_alarms >> process) & 1:
            process += 1
        self.new_alarms ^= 1 << process
        return process
