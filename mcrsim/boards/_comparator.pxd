cimport cython

from mcrsim.chips._peripheral cimport tick
from mcrsim.chips._wires cimport Wires
from mcrsim.kernel._event_queue cimport EventQueue
from mcrsim.kernel._scheduler cimport Lockstep
from mcrsim.boards._supervisor cimport SupervisorBoard
from mcrsim.boards._twins cimport Twins

cdef tick _NEVER
cdef int _DATA_VALID, _PULLED_UP, _WRONG_DATA, _WRONG_ADDRESS


cdef class Comparator(Lockstep):
    cdef int process
    cdef SupervisorBoard sv1, sv2
    cdef Twins twins
    cdef readonly Wires output, input1, input2, address1, address2, gate
    cdef bint own_strobe, compares_addresses, gates_writes
    cdef readonly int disputed
    cdef readonly bint mismatch
    cdef readonly int seen_address1, seen_address2, data1, data2

    cdef void step(self, tick now, tick limit, tick far_limit) noexcept
    cdef inline bint _run_as_one(self, tick now, tick limit, tick far_limit) noexcept
    cdef inline bint _plainly_agree(self) noexcept
    cdef inline void _step_each(self, tick now) noexcept
    @cython.locals(first=int, second=int, unequal=bint)
    cdef inline void _compare(self) noexcept
    @cython.locals(dispute=int)
    cdef inline void _follow_write(self, SupervisorBoard writer, SupervisorBoard other) noexcept
