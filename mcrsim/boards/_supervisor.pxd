from mcrsim.chips._peripheral cimport tick
from mcrsim.chips._wires cimport Wires
from mcrsim.boards._backplane cimport Backplane
from mcrsim.boards._processor cimport Board

cdef tick _NEVER
cdef int _INTA, _BUS_MASK, _STRAPS, _TEST_STEP, _HABSV, _RESDIAG
cdef int _REDUNDANT, _COLD, _CABLE_CAPACITY


cdef class ConsoleCable:
    cdef int characters[4096]
    cdef int count

    cdef void carry(self, int character) noexcept


cdef class SupervisorBoard(Board):
    cdef Backplane backplane
    cdef public ConsoleCable cable
    cdef public int straps
    cdef bint shares_console
    cdef int process, test_step, masked, last_writes
    cdef readonly Wires bus_mask, bus_address, timer_outputs
    cdef public bint habsv, cold
    cdef bint out0
    cdef tick out0_changes_at, out2_changes_at
    cdef bint gated
    cdef public tuple comparator_wires
    cdef int bus_write
    cdef tick bus_write_at
    cdef int strobes
    cdef tick strobe_at[8]
    cdef int strobe_address[8]
    cdef int strobe_data[8]

    cpdef int transfer(self, int kind, int address, int data, tick now) noexcept
    cdef int _input_output(self, bint writing, int port, int data, tick now) noexcept
    cdef int _use_mcrbus(self, bint writing, int port, int data, tick now) noexcept
    cdef void write_to_mcrbus(self) noexcept
    cpdef void drive_cable(self, tick now) noexcept
    cdef void _refresh(self, tick now) noexcept
    cdef void _follow_timer(self, tick now) noexcept
    cdef void _read_timer(self, tick now) noexcept
