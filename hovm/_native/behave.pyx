"""Calls a user's behaviour on each block, after the model's field is summed."""

from cpython.exc cimport PyErr_CheckSignals
from cython cimport final
from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hovm._native.floating cimport FloatParticles
from hovm._native.general cimport BlockOperation
from hovm._native.kernels cimport (
    BlockList, Call, Fields, Hook, Variants, draw_for_user, heading_of, position_of
)


cdef extern from "stops.h" nogil:
    void begin_counting_stops()
    void end_counting_stops()
    void forget_stops()
    int counting_depth
    size_t address_of_leave_loops()

LEAVE_LOOPS_ADDRESS = address_of_leave_loops()


cdef struct Checks:  # behaviours/_call.py repeats this layout
    int64_t step  # in which some particles are also run as plain Python
    int64_t id_stride  # those whose id is a multiple of this, unless it is 0
    int64_t fewest_neighbours  # and any that has fewer than this
    const uint8_t *may_be_nan  # for each memory


def is_counting_stops():
    return counting_depth > 0


def run_counting_stops(engine, steps, threads, record):
    """`engine.run` for the main thread, which a second Ctrl-C brings out of an endless loop."""
    begin_counting_stops()
    try:
        engine.run(steps, threads, record)
    except BaseException:
        PyErr_CheckSignals()  # now, or a waiting Ctrl-C would strike the caller's cleaning up
        raise
    finally:
        end_counting_stops()


@final
cdef class Behave(BlockOperation):
    """Calls the compiled function if there is one, and Python if not, or if that failed."""

    cdef object runtime  # from hovm.behaviours; it owns the Hook and its arrays
    cdef Hook *hook
    cdef Checks *checks
    cdef Call shared  # what all the calls of a step have in common
    cdef double *zeros

    def __init__(self, FloatParticles particles, runtime):
        self.particles = particles
        self.runtime = runtime
        self.hook = <Hook *><size_t>runtime.address
        self.checks = <Checks *><size_t>runtime.checks_address
        self.zeros = <double *>particles.memory.take(particles.n, sizeof(double))
        self.shared.period = particles.space.period
        self.shared.draw = draw_for_user
        self.shared.per_period = particles.space.per_period

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        cdef Call *call = &self.shared
        cdef Variants *variants = &self.particles.variants
        cdef size_t n = self.particles.n
        cdef size_t now = step % 2  # which of the two sets of memories is the current one
        cdef int axis
        forget_stops()
        variants.has_behaviour = moving  # `alignment_field` reports the field without it
        for axis in range(3):
            call.positions[axis] = self.zeros
            call.headings[axis] = self.zeros
        for axis in range(self.particles.dim):
            call.positions[axis] = position_of(&self.particles.now, axis)
            call.headings[axis] = heading_of(&self.particles.now, axis)
        call.step = step
        call.key = key
        call.constants = self.hook.constants
        call.ids = self.particles.now.id
        call.species = variants.species
        call.memories = self.hook.memories + now * n * self.hook.width
        call.next_memories = self.hook.memories + (1 - now) * n * self.hook.width
        variants.travelled[0] = NULL
        if self.hook.travelled:
            variants.travelled[0] = self.hook.travelled + now * n * 3
            variants.travelled[1] = self.hook.travelled + (1 - now) * n * 3

    cdef bint apply(self, BlockList *found, int place, Fields u) noexcept nogil:
        if not self.particles.variants.has_behaviour:
            return True
        cdef Call call
        cdef double[3 * 8] field  # a copy of the model's: three components of up to 8 lanes
        cdef int lane = -1
        call = self.shared
        call.rows = &u[0][place]
        self.particles.kernels.choose_others(found)
        self.set_inputs(&call, found, field, False)
        if self.hook.compiled:
            if call.step == self.checks.step and self.has_sampled_particle(&call):
                if not self.call_both_ways(&call, &lane):
                    return False
            else:
                lane = self.call_compiled(&call)
            if lane < 0:
                return True
            self.set_inputs(&call, found, field, True)  # Python can say what went wrong, and where
        return self.call_in_python(&call, lane)

    cdef inline int call_compiled(self, Call *call) noexcept nogil:
        """Gives the first lane that failed, or -1."""
        cdef int lane = self.hook.compiled(call)
        if lane < 0:
            lane = self.particles.kernels.first_invalid_lane(call, self.particles.dim)
        if lane < 0 and self.hook.width:
            lane = self.first_with_new_nan(call)
        return lane

    cdef int first_with_new_nan(self, Call *call) noexcept nogil:
        """The first lane that put NaN into a memory that must not hold it, or -1."""
        cdef int64_t width = self.hook.width
        cdef int64_t lane, k, first
        for lane in range(call.lanes):
            first = call.ids[call.first + lane] * width
            for k in range(width):
                if isnan(call.next_memories[first + k]):
                    if not (self.checks.may_be_nan[k] or isnan(call.memories[first + k])):
                        return lane
        return -1

    cdef bint has_sampled_particle(self, Call *call) noexcept nogil:
        """Whether the block has a particle that Checks selects."""
        cdef int64_t stride = self.checks.id_stride
        cdef int64_t lane
        for lane in range(call.lanes):
            if call.counts[lane] < self.checks.fewest_neighbours:
                return True
            if stride and call.ids[call.first + lane] % stride == 0:
                return True
        return False

    cdef bint call_both_ways(self, Call *call, int *failed_lane) noexcept with gil:
        """Call the compiled function, and compare it with plain Python. False on an error."""
        try:
            sample = self.runtime.comparison.read_inputs(<size_t>call)
            with nogil:
                failed_lane[0] = self.call_compiled(call)
            if failed_lane[0] < 0:
                self.runtime.comparison.compare(<size_t>call, sample)
        except BaseException as error:
            self.particles.pool.failure = self.particles.pool.failure or error
            return False
        return True

    # Apart, since a function with a Python variable would take the GIL on every call.
    cdef bint call_in_python(self, Call *call, int failed_lane) noexcept with gil:
        try:
            self.runtime.call_in_python(<size_t>call, failed_lane)
        except BaseException as error:
            self.particles.pool.failure = self.particles.pool.failure or error
            return False
        return True

    cdef void set_inputs(
        self, Call *call, BlockList *found, double *field, bint again
    ) noexcept nogil:
        self.particles.kernels.begin_call(
            call, self.hook, &self.particles.rule, &self.particles.variants, found,
            self.particles.dim, field, again,
        )
