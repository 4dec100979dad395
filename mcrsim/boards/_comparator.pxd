cimport cython

from mcrsim.chips._peripheral cimport tick
from mcrsim.chips._wires cimport Wires
from mcrsim.kernel._event_queue cimport EventQueue
from mcrsim.boards._supervisor cimport SupervisorBoard
from mcrsim.boards._twins cimport Twins

cdef tick _NEVER
cdef int _ARBITER, _DATA_VALID, _PULLED_UP, _WRONG_DATA, _WRONG_ADDRESS


@cython.final
cdef class Comparator:
    cdef EventQueue queue
    cdef SupervisorBoard sv1, sv2
    cdef Twins twins
    cdef readonly Wires output, input1, input2, low_address1, low_address2, gate
    cdef bint own_strobe, compares_addresses, gates_writes
    cdef readonly int disputed
    cdef readonly bint enabled, mismatch
    cdef readonly int address1, address2, data1, data2

    cdef bint run_as_one(self, tick now, tick limit, tick far_limit) noexcept
    cdef bint _plainly_agree(self) noexcept
    cdef void step(self, tick now) noexcept
    @cython.locals(first=int, second=int, unequal=bint)
    cdef void _compare(self) noexcept
    @cython.locals(dispute=int)
    cdef void _follow_write(self, SupervisorBoard writer, SupervisorBoard other) noexcept
