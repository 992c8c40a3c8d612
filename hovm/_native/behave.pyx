"""The Use that calls a behaviour, after the model's own field is summed."""

from cython cimport final
from libc.stdint cimport int64_t, uint64_t

from hovm._native.floating cimport FloatParticles
from hovm._native.general cimport Use
from hovm._native.kernels cimport (
    BlockList, Call, Fields, Hook, Variants, draw_for_user, heading_of, position_of
)


@final
cdef class Behave(Use):
    cdef object host  # a behaviours.Host, which owns the Hook and its arrays
    cdef Hook *hook
    cdef Call shared
    cdef double *zeros

    def __init__(self, FloatParticles particles, host):
        self.particles, self.host, self.hook = particles, host, <Hook *><size_t>host.address
        self.zeros = <double *>particles.memory.take(particles.n, sizeof(double))
        self.shared.period, self.shared.draw = particles.space.period, draw_for_user
        self.shared.per_period = particles.space.per_period

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        cdef Call *call = &self.shared
        cdef Variants *variants = &self.particles.variants
        cdef size_t n = self.particles.n, now = step % 2
        cdef int axis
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
            lane = self.hook.compiled(&call)
            if lane < 0:
                lane = self.particles.kernels.first_unsound(&call, self.particles.dim)
            if lane < 0:
                return True
            self.begin(&call, found, field, True)  # Python can say what went wrong, and where
        return self.call_in_python(&call, lane)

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
