# What every precision shares: the loop over steps, the start, and the order parameter.

cdef enum:
    ADVANCE
    REPORT_FIELD


cdef class Engine(Stage):
    """Not thread-safe."""

    cdef public uint64_t seed
    cdef readonly int64_t step
    cdef readonly int components  # of a step's record
    cdef int n, dim
    cdef double[3] box
    cdef const Kernels *kernels
    cdef Rule rule
    cdef Memory memory
    cdef Sort sorting
    cdef bint recording, nematic
    cdef double *heading_sums  # of each chunk
    cdef double heading_unit
    cdef double *reported_field

    def __init__(self, model, uint64_t seed, str instruction_set):
        self.kernels = find_kernels(instruction_set.encode())
        if self.kernels == NULL:
            raise ValueError(f"this processor has no instruction set {instruction_set!r}")
        self.n, self.seed, self.rule = model.n, seed, plan_rule(model)
        self.dim, self.box = model.dim, (*model.box, 0)[:3]
        self.nematic = model.order_parameter == "nematic"
        self.components = self.dim + ((5 if self.dim == 3 else 2) if self.nematic else 0)
        self.memory, self.team = Memory(), Team(chunk_count(model.n))
        self.heading_sums = <double *>self.memory.take(8 * chunk_count(self.n), sizeof(double))
        self.heading_unit = 1

    cdef void swap(self) noexcept nogil:
        """Exchange the particles' two sets of arrays."""

    cdef void put(self, int i, int32_t id, const double *values) noexcept nogil:
        """Set one particle's position and heading."""

    cdef void sum_headings(self, int chunk, bint moved, double *sums) noexcept nogil:
        """Over a chunk of the state, or one just moved into the spare arrays."""

    def scatter_randomly(self, bint ordered):
        """Uniform positions; headings uniform, or all along +x."""
        cdef uint64_t key = threefry(self.seed, 0)
        cdef double[6] values
        cdef double turns
        cdef int i, axis
        with nogil:
            for i in range(self.n):
                for axis in range(self.dim):
                    values[axis] = wrap_once(
                        (centred_uniform(key, i, axis) + 0.5) * self.box[axis], self.box[axis]
                    )
                if self.dim == 2:
                    turns = 0 if ordered else centred_uniform(key, i, 2)
                    unit_vector(turns, values + 2, values + 3)
                else:  # the cap's pole is +x
                    point_on_cap(
                        0 if ordered else 2, centred_uniform(key, i, 3), centred_uniform(key, i, 4),
                        values + 4, values + 5, values + 3,
                    )
                self.put(i, i, values)

    def set_state(self, const double[:, ::1] state, const int32_t[::1] ids, int64_t step):
        """Take what `get_state` gives. The caller has checked the values."""
        if state.shape[0] != 2 * self.dim or state.shape[1] != self.n or ids.shape[0] != self.n:
            raise ValueError(f"the state must hold {self.n} particles")
        cdef double[6] values
        cdef int i, row
        for i in range(self.n):
            for row in range(2 * self.dim):
                values[row] = state[row, i]
            self.put(i, ids[i], values)
        self.step = step

    def set_coupling(self, double eta, double alpha):
        self.team.require_idle()
        self.rule.eta, self.rule.alpha = eta, alpha

    def mean_heading(self):
        """P; for nematic order, then the means of e e: xx and xy, and in 3D also yy, xz and yz."""
        cdef double[8] sums
        cdef int chunk
        total = np.zeros(self.components)
        for chunk in range(chunk_count(self.n)):
            self.sum_headings(chunk, False, sums)
            total += list(sums)[:self.components]
        return total / (self.n * self.heading_unit)

    def run(self, int64_t steps, int threads, double[:, ::1] record=None):
        """Take steps, writing `mean_heading` after each into the columns of `record`."""
        if record is not None and (record.shape[0] != self.components or record.shape[1] != steps):
            raise ValueError("record must have the shape (components, steps)")
        cdef int64_t t
        cdef int component
        self.team.begin(threads)
        self.recording = record is not None
        with nogil:
            self.sorting.begin()
            for t in range(steps):
                if not self.sort_and_visit(ADVANCE):
                    break
                self.step += 1
                for component in range(self.components if self.recording else 0):
                    record[component, t] = self.mean_over_chunks(component)
        self.team.end()

    def alignment_field(self, int threads):
        """The field u of every particle, in the user's order."""
        field = np.empty((self.n, self.dim))
        cdef double[:, ::1] view = field
        self.team.begin(threads)
        self.reported_field = &view[0, 0]
        with nogil:
            self.sorting.begin()
            self.sort_and_visit(REPORT_FIELD)  # which swaps back to the unsorted state
        self.team.end()
        return field

    cdef bint sort_and_visit(self, int task) noexcept nogil:
        """A task writes to the spare arrays, which swap in last: the state is always whole."""
        self.sorting.sort()
        if not self.team.abandoned:
            self.swap()
            self.team.share(self, task, chunk_count(self.n))
        if self.team.abandoned:
            return False
        self.swap()
        return True

    cdef double mean_over_chunks(self, int component) noexcept nogil:
        cdef double total = 0
        cdef int chunk
        for chunk in range(chunk_count(self.n)):
            total += self.heading_sums[8 * chunk + component]
        return total / (self.n * self.heading_unit)

    cdef uint64_t step_key(self) noexcept nogil:
        return threefry(self.seed, self.step + 1)

    cdef void finish_chunk(self, int chunk) noexcept nogil:
        """What follows a chunk's move, while the cache holds it."""
        if self.recording:
            self.sum_headings(chunk, True, self.heading_sums + 8 * chunk)
        self.sorting.locate(chunk, True)
