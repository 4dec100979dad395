"""Time, the event queue, the scheduler and probes. It knows nothing of the MCR."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.kernel._clock import Clock, Process, nanoseconds, seconds, ticks
    from mcrsim.kernel._event_queue import (
        ARBITER,
        INJECTOR,
        LINES,
        MCRBUS,
        PANEL,
        PORTS,
        SUPERVISORS,
        SWITCH,
        TICKS_PER_SECOND,
        EventQueue,
    )
    from mcrsim.kernel._scheduler import Scheduler
else:
    __getattr__ = on_first_use(__name__)
