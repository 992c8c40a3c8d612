# The field stage of the floating-point engine, and its default: five sums in vector lanes.

cdef class Field:
    cdef const Kernels *kernels
    cdef Grid *grid
    cdef Rule *rule
    cdef Particles particles
    cdef Team team

    def __init__(self, FloatEngine engine):
        self.kernels, self.grid, self.rule = engine.kernels, &engine.grid, &engine.rule
        self.particles, self.team = engine.particles, engine.team

    cdef void prepare(self, int start, int stop) noexcept nogil:
        """Called on each thread's share of the newly sorted particles, in the spare arrays."""

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        """The field of one chunk."""


@final
cdef class MomentField(Field):
    cdef bint single
    cdef Candidates candidates

    def __init__(self, FloatEngine engine, bint single):
        Field.__init__(self, engine)
        cdef size_t size = sizeof(float) if single else sizeof(double)
        self.single = single
        self.candidates.cc = engine.memory.take(engine.n, size)
        self.candidates.cs = engine.memory.take(engine.n, size)
        if single:
            self.rule.no_field = 1e-6
            self.candidates.x = engine.memory.take(engine.n, size)
            self.candidates.y = engine.memory.take(engine.n, size)
            self.candidates.c = engine.memory.take(engine.n, size)
            self.candidates.s = engine.memory.take(engine.n, size)

    cdef Candidates candidates_of(self, Flock *flock) noexcept nogil:
        if self.single:
            return self.candidates
        return Candidates(
            flock.x, flock.y, flock.c, flock.s, self.candidates.cc, self.candidates.cs
        )

    cdef void prepare(self, int start, int stop) noexcept nogil:
        cdef Flock *flock = &self.particles.spare
        cdef Candidates candidates = self.candidates_of(flock)
        cdef Prepare prepare = (
            self.kernels.prepare_single if self.single else self.kernels.prepare_double
        )
        prepare(self.grid, self.rule, flock, &candidates, start, stop)

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        cdef Flock *flock = &self.particles.now
        cdef Candidates candidates = self.candidates_of(flock)
        cdef Align align = self.kernels.align_single if self.single else self.kernels.align_double
        align(
            self.grid, self.rule, flock, &self.particles.spare, &candidates, start, stop, u[0], u[1]
        )
