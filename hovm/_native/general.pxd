from libc.stdint cimport int64_t, uint64_t

from hovm._native.floating cimport FloatParticles
from hovm._native.kernels cimport BlockList, Fields


cdef class Search:
    cdef FloatParticles particles
    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil


cdef class BlockOperation:
    cdef FloatParticles particles
    cdef BlockOperation next
    cdef void prepare(self, int start, int stop) noexcept nogil
    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil
    cdef bint apply(self, BlockList *found, int place, Fields u) noexcept nogil
