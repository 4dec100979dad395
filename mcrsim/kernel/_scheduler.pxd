cimport cython

from mcrsim.chips._peripheral cimport tick
from mcrsim.kernel._event_queue cimport EventQueue
from mcrsim.boards._processor cimport Board
from mcrsim.boards._comparator cimport Comparator


@cython.final
cdef class Scheduler:
    cdef EventQueue queue
    cdef list boards
    cdef int count
    cdef Comparator comparator
    cdef public tick burst

    @cython.locals(board=Board, first=int, number=int, now=tick, limit=tick, paired=int)
    cpdef void advance(self, tick until) noexcept
