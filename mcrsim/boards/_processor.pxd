from mcrsim.chips._bus cimport Bus
from mcrsim.chips._i8085 cimport I8085
from mcrsim.chips._i8251 cimport I8251
from mcrsim.chips._i8253 cimport I8253
from mcrsim.chips._i8259 cimport I8259
from mcrsim.chips._peripheral cimport Peripheral, tick
from mcrsim.chips._wires cimport Wires
from mcrsim.kernel._event_queue cimport EventQueue
from mcrsim.boards._decoder cimport Decoder

cdef tick _NEVER
cdef int _MEMR, _MEMW, _IOR, _IOW, _INTA
cdef int _STROBE_OF_KIND[8]


cdef class Board(Bus):
    cdef int number
    cdef EventQueue queue
    cdef readonly bytes rom
    cdef readonly I8085 cpu
    cdef readonly I8253 timer
    cdef readonly I8251 usart
    cdef readonly I8259 pic
    cdef readonly Wires data_bus, address_bus, control, io_select, requests, intr, bus_driver
    cdef readonly Decoder decoder
    cdef bint decoding, rst65
    cdef int last_address
    cdef public bint clock_dead, cpu_dead, watched, shortcuts, intact
    cdef readonly bint held

    cpdef void poke(self, tick now) noexcept
    cdef void step(self, tick limit) noexcept
    cpdef int transfer(self, int kind, int address, int data, tick now) noexcept
    cdef int _read_memory(self, int address) noexcept
    cdef void _write_memory(self, int address, int data) noexcept
    cdef int _select_chips(self, bint writing, int port, int data, tick now) noexcept
    cdef int _input_output(self, bint writing, int port, int data, tick now) noexcept
    cdef int _access(
        self, Peripheral chip, int addresses, bint writing, int port, int data, tick now
    ) noexcept
    cdef int _access_timer(
        self, I8253 timer, I8251 usart, bint writing, int port, int data, tick now
    ) noexcept
    cdef void _serve(self, tick now) noexcept
    cdef void _refresh(self, tick now) noexcept
    cdef void _interrupt(self, int requests) noexcept
