cdef int _CAPACITY


cdef class ConsoleCable:
    cdef int characters[4096]
    cdef int count

    cdef void carry(self, int character) noexcept
