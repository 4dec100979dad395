cimport cython

from mcrsim.chips._memory cimport Memory
from mcrsim.chips._peripheral cimport Peripheral, tick
from mcrsim.chips._wires cimport Wires

cdef int _OFFSET, _WRITTEN, _UNCORRECTABLE


cdef class RamChecker(Peripheral):
    cdef Memory memory
    cdef bytes check_bits_of, correction_of, status_of
    cdef int width
    cdef readonly int status
    cdef public int seen
    cdef readonly Wires check_bits, corrector, error_line

    cpdef int read(self, int register, tick now) noexcept
    cpdef void write(self, int register, int value, tick now) noexcept
    cdef void store(self, int address, int data) noexcept
    @cython.locals(status=int)
    cdef int check(self, int address, int data) noexcept
    cdef bint interrupts(self) noexcept


@cython.locals(entries=cython.p_uchar)
cdef int _entry(bytes table, int index) noexcept
