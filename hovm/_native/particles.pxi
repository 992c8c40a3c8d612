# The particles of the floating-point engine, in two sets of arrays.

@final
cdef class Particles:
    cdef int n
    cdef Flock now, spare

    def __cinit__(self, Memory memory, int n):
        self.n = n
        self.allocate(memory, &self.now)
        self.allocate(memory, &self.spare)

    cdef int allocate(self, Memory memory, Flock *flock) except -1:
        flock.x = <double *>memory.take(self.n, sizeof(double))
        flock.y = <double *>memory.take(self.n, sizeof(double))
        flock.c = <double *>memory.take(self.n, sizeof(double))
        flock.s = <double *>memory.take(self.n, sizeof(double))
        flock.id = <int32_t *>memory.take(self.n, sizeof(int32_t))
        return 0

    cdef void swap(self) noexcept nogil:
        self.now, self.spare = self.spare, self.now

    def scatter_randomly(self, uint64_t seed, double lx, double ly, bint ordered):
        """Uniform positions; headings uniform, or all along +x."""
        cdef uint64_t key = threefry(seed, 0)
        cdef int i
        with nogil:
            for i in range(self.n):
                self.now.id[i] = i
                self.now.x[i] = wrap_once((centred_uniform(key, i, 0) + 0.5) * lx, lx)
                self.now.y[i] = wrap_once((centred_uniform(key, i, 1) + 0.5) * ly, ly)
                unit_vector(
                    0 if ordered else centred_uniform(key, i, 2), self.now.c + i, self.now.s + i
                )

    def set_state(self, const double[:, ::1] state, const int32_t[::1] ids):
        """Take rows x, y, cos, sin in storage order. The caller has checked the values."""
        if state.shape[0] != 4 or state.shape[1] != self.n or ids.shape[0] != self.n:
            raise ValueError(f"the state must hold {self.n} particles")
        cdef size_t size = self.n * sizeof(double)
        memcpy(self.now.x, &state[0, 0], size)
        memcpy(self.now.y, &state[1, 0], size)
        memcpy(self.now.c, &state[2, 0], size)
        memcpy(self.now.s, &state[3, 0], size)
        memcpy(self.now.id, &ids[0], self.n * sizeof(int32_t))

    def get_state(self):
        """Copies of the rows x, y, cos, sin and of the ids, in storage order."""
        state = np.array([
            <double[:self.n]>self.now.x, <double[:self.n]>self.now.y,
            <double[:self.n]>self.now.c, <double[:self.n]>self.now.s,
        ])
        return state, np.array(<int32_t[:self.n]>self.now.id)
