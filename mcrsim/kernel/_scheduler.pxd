cimport cython

from mcrsim.chips._bus cimport Bus
from mcrsim.chips._peripheral cimport tick
from mcrsim.kernel._event_queue cimport EventQueue

cdef tick _NEVER

cdef class Lockstep


cdef class Scheduled(Bus):
    cdef readonly int number
    cdef EventQueue queue
    cdef Lockstep lockstep

    cdef void step(self, tick limit) noexcept


cdef class Lockstep:
    cdef EventQueue queue
    cdef Scheduled leader
    cdef int size
    cdef readonly bint enabled

    cdef void engage(self, bint enabled) noexcept
    cdef void step(self, tick now, tick limit, tick far_limit) noexcept


@cython.final
cdef class Scheduler:
    cdef EventQueue queue
    cdef list boards
    cdef int count, number_bits
    cdef public tick burst
    cdef public bint runs_ahead

    @cython.locals(board=Scheduled, first=tick, number=int, least=tick, second=tick, due=tick, key=tick)
    cpdef void advance(self, tick until) noexcept
