cimport cython

from mcrsim.chips._memory cimport Memory
from mcrsim.chips._wires cimport Wires

cdef int _RAM_START, _RAM_END


@cython.final
cdef class Decoder:
    cdef Memory memory
    cdef readonly Wires eprom_select, eprom_address, ram_select, ram_address

    @cython.locals(chip=int, bank=int)
    cpdef int read(self, int address) noexcept
    @cython.locals(bank=int)
    cpdef void write(self, int address, int data) noexcept
    cdef int _selected_banks(self, int address) noexcept
    cdef int _ram_cell(self, int bank, int address) noexcept
