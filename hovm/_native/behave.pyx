"""The Use that calls a behaviour, after the model's own field is summed."""

from cpython.exc cimport PyErr_CheckSignals
from cython cimport final
from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hovm._native.floating cimport FloatParticles
from hovm._native.general cimport Use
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
cdef class Behave(Use):
    cdef object host  # a behaviours.Host, which owns the Hook and its arrays
    cdef Hook *hook
    cdef Checks *checks
    cdef Call shared
    cdef double *zeros

    def __init__(self, FloatParticles particles, host):
        self.particles, self.host, self.hook = particles, host, <Hook *><size_t>host.address
        self.checks = <Checks *><size_t>host.checks_address
        self.zeros = <double *>particles.memory.take(particles.n, sizeof(double))
        self.shared.period, self.shared.draw = particles.space.period, draw_for_user
        self.shared.per_period = particles.space.per_period

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        cdef Call *call = &self.shared
        cdef Variants *variants = &self.particles.variants
        cdef size_t n = self.particles.n, now = step % 2
        cdef int axis
        forget_stops()
        variants.has_behaviour = moving  # `alignment_field` reports the model's own
        for axis in range(3):
            call.positions[axis] = call.headings[axis] = self.zeros
        for axis in range(self.particles.dim):
            call.positions[axis] = position_of(&self.particles.now, axis)
            call.headings[axis] = heading_of(&self.particles.now, axis)
        call.step, call.key, call.constants = step, key, self.hook.constants
        call.ids, call.kinds = self.particles.now.id, variants.kind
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
        cdef double[3 * 8] field
        cdef int lane = -1
        call = self.shared
        call.rows = &u[0][place]
        self.particles.kernels.choose_others(found)
        self.begin(&call, found, field, False)
        if self.hook.compiled:
            if call.step == self.checks.step and self.has_sampled_particle(&call):
                if not self.call_both_ways(&call, &lane):
                    return False
            else:
                lane = self.call_compiled(&call)
            if lane < 0:
                return True
            self.begin(&call, found, field, True)  # Python can say what went wrong, and where
        return self.call_in_python(&call, lane)

    cdef inline int call_compiled(self, Call *call) noexcept nogil:
        """Gives the first lane that failed, or -1."""
        cdef int lane = self.hook.compiled(call)
        if lane < 0:
            lane = self.particles.kernels.first_unsound(call, self.particles.dim)
        if lane < 0 and self.hook.width:
            lane = self.first_with_new_nan(call)
        return lane

    cdef int first_with_new_nan(self, Call *call) noexcept nogil:
        cdef int64_t lane, k, first, width = self.hook.width
        for lane in range(call.lanes):
            first = call.ids[call.first + lane] * width
            for k in range(width):
                if isnan(call.next_memories[first + k]):
                    if not (self.checks.may_be_nan[k] or isnan(call.memories[first + k])):
                        return lane
        return -1

    cdef bint has_sampled_particle(self, Call *call) noexcept nogil:
        cdef int64_t lane, stride = self.checks.id_stride
        for lane in range(call.lanes):
            if call.counts[lane] < self.checks.fewest_neighbours:
                return True
            if stride and call.ids[call.first + lane] % stride == 0:
                return True
        return False

    cdef bint call_both_ways(self, Call *call, int *failed_lane) noexcept with gil:
        try:
            sample = self.host.comparison.read_inputs(<size_t>call)
            with nogil:
                failed_lane[0] = self.call_compiled(call)
            if failed_lane[0] < 0:
                self.host.comparison.compare(<size_t>call, sample)
        except BaseException as error:
            self.particles.team.failure = self.particles.team.failure or error
            return False
        return True

    # Apart, as Team.run_signal_handlers is.
    cdef bint call_in_python(self, Call *call, int failed_lane) noexcept with gil:
        try:
            self.host.call_in_python(<size_t>call, failed_lane)
        except BaseException as error:
            self.particles.team.failure = self.particles.team.failure or error
            return False
        return True

    cdef void begin(self, Call *call, BlockList *found, double *field, bint again) noexcept nogil:
        self.particles.kernels.begin_call(
            call, self.hook, &self.particles.rule, &self.particles.variants, found,
            self.particles.dim, field, again,
        )
