cimport cython

from mcrsim.chips._peripheral cimport tick

cdef tick _NEVER


@cython.final
cdef class EventQueue:
    cdef tick due[9]
    cdef tick event_at[9]
    cdef tick alarm_at[20]
    cdef public int new_alarms

    cpdef void poke(self, int board, tick at) noexcept
    cpdef void wake(self, int process, tick at) noexcept
    cpdef tick alarm(self, int process) noexcept
    cpdef void clear_alarm(self, int process) noexcept
    cpdef int take_new_alarm(self) noexcept
