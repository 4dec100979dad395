cimport cython
from cpython.array cimport array

from mcrsim.chips._peripheral cimport tick

cdef tick _NEVER


@cython.final
cdef class EventQueue:
    cdef array _due, _event_at, _leader, _alarm_at, _is_new
    cdef tick *due
    cdef tick *event_at
    cdef tick *leader
    cdef tick *alarm_at
    cdef tick *is_new
    cdef readonly int new_alarms
    cdef readonly object error

    cpdef void poke(self, int board, tick at) noexcept
    cpdef void wake(self, int process, tick at) noexcept
    cpdef tick alarm(self, int process) noexcept
    cpdef void clear_alarm(self, int process) noexcept
    @cython.locals(process=int)
    cpdef int take_new_alarm(self) noexcept
