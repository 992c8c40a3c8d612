from cython cimport final
from libc.stdint cimport int64_t, uint64_t

from hovm._native.kernels cimport Fields, Flock, Kernels, Space
from hovm._native.stages cimport CellSort, Particles


cdef enum:
    COLUMNS_PER_RADIUS = 8
    CELLS_PER_PARTICLE = 2


@final
cdef class FloatParticles(Particles):
    cdef const Kernels *kernels
    cdef Flock now, spare
    cdef Space space
    cdef int allocate(self, Flock *flock) except -1


cdef class Field:
    cdef FloatParticles particles
    cdef void prepare(self, int start, int stop) noexcept nogil
    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil
    cdef void compute(self, int start, int stop, Fields u) noexcept nogil


cdef class FlockSort(CellSort):
    cdef FloatParticles particles
    cdef Field field
    cdef long ahead  # where a large flock's particles will be put, beyond the cache
