from mcrsim.chips._memory cimport Memory
from mcrsim.chips._peripheral cimport tick


cdef class Bus:
    cdef readonly Memory memory

    cpdef int transfer(self, int kind, int address, int data, tick now) noexcept
    cpdef tick hold(self, tick now) noexcept
    cpdef void serial_output(self, bint level, tick now) noexcept
    cdef void show_instruction(self, int address, tick now) noexcept
