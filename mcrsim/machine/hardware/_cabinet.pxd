cimport cython

from mcrsim.chips._peripheral cimport tick
from mcrsim.machine.hardware._agenda cimport Agenda
from mcrsim.machine.hardware._board cimport Board
from mcrsim.machine.hardware._comparator cimport Comparator


@cython.final
cdef class Cabinet:
    cdef Agenda agenda
    cdef list boards
    cdef int count
    cdef Comparator comparator
    cdef public tick burst

    @cython.locals(board=Board, first=int, number=int, now=tick, limit=tick, paired=int)
    cpdef void advance(self, tick until) noexcept
