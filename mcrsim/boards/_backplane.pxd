cimport cython

from mcrsim.chips._peripheral cimport tick
from mcrsim.chips._wires cimport Wires
from mcrsim.kernel._event_queue cimport EventQueue

cdef int _COMMAND, _SEND, _ACCEPT, _GRANT, _LAMPS, _HANDSHAKE, _SWITCH_HOME
cdef int _COMMANDED, _TAKEN, _STORED


@cython.final
cdef class Backplane:
    cdef EventQueue queue
    cdef int switch_process, panel_process, first_supervisor, supervisors
    cdef readonly int own_process
    cdef int port_in_slot[8]
    cdef readonly int slots, switch_lines
    cdef readonly Wires supervisor_data, supervisor_address, interrupts, port_data, handshake
    cdef readonly list mailbox_outputs
    cdef int mailboxes[32]
    cdef int port_requests[8]
    cdef int supervisor_requests, grant, last_read
    cdef readonly int lamps
    cdef public int switch_command
    cdef public bint hold, hlda
    cdef readonly tick last_read_at

    cpdef void reset(self, tick now) noexcept
    cpdef void reset_mailbox(self, int slot, tick now) noexcept
    cpdef int supervisor_read(self, int address, tick now) noexcept
    cpdef int overhear(self, tick now) noexcept
    cpdef void supervisor_write(self, int address, int data, tick now) noexcept
    cpdef int port_read(self, int slot, int register) noexcept
    cpdef void port_write(self, int slot, int register, int data, tick now) noexcept
    cpdef int source(self) noexcept
    cpdef int destination(self) noexcept
    cpdef bint is_offering(self, int slot) noexcept
    cpdef bint is_accepting(self, int slot) noexcept
    cpdef void finish_sending(self, int slot, tick now) noexcept
    cpdef void finish_storing(self, int slot, tick now) noexcept
    @cython.locals(outputs=Wires)
    cdef int _read_mailbox(self, int slot, int register) noexcept
    cdef void _set_grant(self, int grant, tick now) noexcept
    cdef void _set_lamps(self, int lamps, tick now) noexcept
    cdef void _command_switch(self, int line, tick now) noexcept
    cdef void _request_port(self, int slot, int request, tick now) noexcept
    cdef void _request_supervisor(self, int slot, bint level, tick now) noexcept
