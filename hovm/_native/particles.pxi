# The particles of the floating-point engine, in two sets of arrays.

@final
cdef class Particles:
    cdef int n, dim
    cdef Flock now, spare

    def __cinit__(self, Memory memory, int n, int dim):
        self.n, self.dim = n, dim
        self.allocate(memory, &self.now)
        self.allocate(memory, &self.spare)

    cdef int allocate(self, Memory memory, Flock *flock) except -1:
        flock.x = <double *>memory.take(self.n, sizeof(double))
        flock.y = <double *>memory.take(self.n, sizeof(double))
        flock.c = <double *>memory.take(self.n, sizeof(double))
        flock.s = <double *>memory.take(self.n, sizeof(double))
        flock.id = <int32_t *>memory.take(self.n, sizeof(int32_t))
        if self.dim == 3:
            flock.z = <double *>memory.take(self.n, sizeof(double))
            flock.ez = <double *>memory.take(self.n, sizeof(double))
        return 0

    cdef void swap(self) noexcept nogil:
        self.now, self.spare = self.spare, self.now

    cdef void put(self, int i, int32_t id, const double *values) noexcept nogil:
        cdef int axis
        for axis in range(self.dim):
            position_of(&self.now, axis)[i] = values[axis]
            heading_of(&self.now, axis)[i] = values[self.dim + axis]
        self.now.id[i] = id

    def get_state(self):
        """Copies of the positions' and the headings' rows, and of the ids, in storage order."""
        state = np.empty((2 * self.dim, self.n))
        for axis in range(self.dim):
            state[axis] = <double[:self.n]>position_of(&self.now, axis)
            state[self.dim + axis] = <double[:self.n]>heading_of(&self.now, axis)
        return state, np.array(<int32_t[:self.n]>self.now.id)
