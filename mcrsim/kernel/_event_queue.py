"""When each board next acts, and when each SimPy process next wakes.

Boards and processes reach each other only through this queue. It is plain data, so a snapshot
carries every pending event.
"""

from array import array
from typing import Any

from mcrsim.chips import NEVER

_NEVER = NEVER


class EventQueue:
    """Boards and processes are numbered as they are added. At a tie, the lower number is first."""

    # By board
    due: "array[int]"  # its next instruction or event, whichever is first
    event_at: "array[int]"  # when something other than its CPU needs attention
    leader: "array[int]"  # the board whose turn it shares; its own number unless it is in lockstep
    # By process
    alarm_at: "array[int]"
    is_new: "array[int]"  # 1 if SimPy has yet to hear of the alarm

    def __init__(self) -> None:
        self.__setstate__((b"", b"", b"", b""))

    def __reduce__(self) -> tuple[Any, ...]:
        columns = (self._due, self._event_at, self._leader, self._alarm_at)
        return EventQueue, (), tuple([column.tobytes() for column in columns])

    def __setstate__(self, state: tuple[bytes, bytes, bytes, bytes]) -> None:
        self._due = array("q", state[0])
        self._event_at = array("q", state[1])
        self._leader = array("q", state[2])
        self._alarm_at = array("q", state[3])
        self._is_new = array("q", bytes(len(state[3])))
        self.new_alarms = 0
        self.error: BaseException | None = None
        self._point_at_columns()

    def _point_at_columns(self) -> None:
        """Compiled code reads the arrays through C pointers, which move when an array grows."""
        if hasattr(self, "__dict__"):  # interpreted
            for name in ("due", "event_at", "leader", "alarm_at", "is_new"):
                setattr(self, name, getattr(self, "_" + name))
        else:
            self.due = self._due.data.as_longlongs  # type: ignore[attr-defined]
            self.event_at = self._event_at.data.as_longlongs  # type: ignore[attr-defined]
            self.leader = self._leader.data.as_longlongs  # type: ignore[attr-defined]
            self.alarm_at = self._alarm_at.data.as_longlongs  # type: ignore[attr-defined]
            self.is_new = self._is_new.data.as_longlongs  # type: ignore[attr-defined]

    def add_board(self) -> int:
        number = len(self._due)
        self._due.append(_NEVER)
        self._event_at.append(_NEVER)
        self._leader.append(number)
        self._point_at_columns()
        return number

    def add_process(self) -> int:
        self._alarm_at.append(_NEVER)
        self._is_new.append(0)
        self._point_at_columns()
        return len(self._alarm_at) - 1

    def poke(self, board: int, at: int) -> None:
        """An input of this board changes at this tick."""
        self.event_at[board] = min(self.event_at[board], at)
        self.due[board] = min(self.due[board], at)

    def wake(self, process: int, at: int) -> None:
        """Wake a process. Only its earliest alarm is kept, so it must look at all its inputs."""
        if at < self.alarm_at[process]:
            self.alarm_at[process] = at
            if not self.is_new[process]:
                self.is_new[process] = 1
                self.new_alarms += 1

    def alarm(self, process: int) -> int:
        return self.alarm_at[process]

    def clear_alarm(self, process: int) -> None:
        self.alarm_at[process] = _NEVER

    def take_new_alarm(self) -> int:
        """Returns a process whose alarm is new, or -1 if the boards stopped for an error."""
        self.new_alarms -= 1
        if self.error is not None:
            return -1
        process = 0
        while not self.is_new[process]:
            process += 1
        self.is_new[process] = 0
        return process

    def renew_alarms(self) -> None:
        """Mark every pending alarm as new, for a SimPy environment that has heard of none."""
        for process in range(len(self._alarm_at)):
            self.is_new[process] = 1 if self.alarm_at[process] != _NEVER else 0
        self.new_alarms = sum(self._is_new)

    def stop_for(self, error: BaseException) -> None:
        """Stop the boards. Compiled code cannot raise an error, so the clock does it for them."""
        if self.error is None:
            self.error = error
            self.new_alarms += 1

    def take_error(self) -> BaseException:
        error, self.error = self.error, None
        assert error is not None
        return error
