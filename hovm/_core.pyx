"""The engine: it chooses a model's stages, and runs them. No GIL inside a step.

A step is: sort, find neighbours, sum their field, turn, move. The stages are in _native/.
"""

from cython cimport final
from libc.stdint cimport int32_t, int64_t, uint64_t

from hovm._native.kernels cimport (
    Rule, centred_uniform, chunk_count, point_on_cap, processor_has, threefry, unit_vector,
    wrap_once,
)
from hovm._native.stages cimport Particles, Sort, Step
from hovm._native.thread_pool cimport Stage

from importlib.util import find_spec

import numpy as np

from hovm import _native
from hovm._native import behave, floating, general, integer, plain, tree

INSTRUCTION_SETS = tuple(
    name
    for name in ("avx512vnni", "avx512", "avx2", "neon", "baseline")
    if find_spec(f"hovm._native.fixed_{name}") and processor_has(name.encode())
)


cdef extern from "order.h" nogil:
    double order_of(const double *means, int dim, bint nematic)

cdef enum:
    ADVANCE
    REPORT_FIELD

cdef enum:
    MOST_COMPONENTS = 8  # of `mean_heading`


def random_bits(uint64_t key, uint64_t counter):
    """One block of the generator, for its known-answer tests."""
    return threefry(key, counter)


def make_engine(model, uint64_t seed, runtime=None):
    """Choose the stages of a model's step. `runtime` holds the function and the memory of the
    model's behaviour, if it has one."""
    instruction_set = _native.instruction_set(INSTRUCTION_SETS)
    if model.path == "integer":
        particles = integer.FixedParticles(model, instruction_set)
        sorting = integer.FixedSort(particles)
        return Engine(model, seed, particles, sorting, integer.FixedStep(sorting))
    particles = floating.FloatParticles(model, instruction_set)
    if model.path == "plain":
        field, sorting = plain.field_and_sort(particles, model, instruction_set)
    else:
        field, sorting = _general_field_and_sort(particles, model, runtime)
    return Engine(model, seed, particles, sorting, floating.FloatStep(field))


def _general_field_and_sort(particles, model, runtime):
    """A search for neighbours, and the operations that follow it on each block."""
    if model.nearest or model.voronoi:
        search = tree.TreeSearch(particles, model.nearest or 0)
    else:
        search = general.CellSearch(particles)

    operations = []
    if model.vision < 2 * np.pi and not search.applies_vision:
        operations.append(general.Vision(particles))
    operations.append(general.Alignment(particles, model))
    if model.behaviour:
        operations.append(behave.Behave(particles, runtime))
    field = general.ListedField(search, operations)
    return field, search.sort_for(field)


@final
cdef class Itinerary:
    """The steps that follow `first_step`: the eta and alpha of each, the order after each, and
    when to stop. Entry k of each array belongs to the step that begins at `first_step` + k.

    Without `etas` or `alphas`, that parameter stays as it is."""

    cdef int64_t first_step
    cdef double[::1] orders
    cdef const double[::1] etas
    cdef const double[::1] alphas
    cdef int64_t next_check, check_every
    cdef double lowest, highest
    cdef readonly bint stopped

    def __init__(
        self, int64_t first_step, double[::1] orders not None, const double[::1] etas,
        const double[::1] alphas,
    ):
        if etas is not None and etas.shape[0] != orders.shape[0]:
            raise ValueError("etas must have a value for each step")
        if alphas is not None and alphas.shape[0] != orders.shape[0]:
            raise ValueError("alphas must have a value for each step")
        self.first_step = first_step
        self.orders = orders
        self.etas = etas
        self.alphas = alphas
        self.next_check = -1  # never

    def stop_within(self, double lowest, double highest, int64_t first, int64_t every):
        """Stop if lowest <= order <= highest after `first` steps, or `first + every`, and so on."""
        self.lowest = lowest
        self.highest = highest
        self.next_check = self.first_step + first
        self.check_every = every

    cdef bint covers(self, int64_t step, int64_t steps) noexcept nogil:
        """Whether the arrays have entries for so many steps from `step` on."""
        return self.first_step <= step and steps <= self.first_step + self.orders.shape[0] - step

    cdef void set_coupling(self, int64_t step, Rule *rule) noexcept nogil:
        """For the step that begins at `step`."""
        if self.etas is not None:
            rule.eta = self.etas[step - self.first_step]
        if self.alphas is not None:
            rule.alpha = self.alphas[step - self.first_step]

    cdef void note_order(self, int64_t step, double order) noexcept nogil:
        """The flock has reached `step`."""
        self.orders[step - self.first_step - 1] = order
        if step == self.next_check:
            self.next_check += self.check_every
            self.stopped = self.lowest <= order <= self.highest


@final
cdef class Engine(Stage):
    """Holds the state of one simulation, and steps it. Not thread-safe."""

    cdef public uint64_t seed
    cdef readonly int64_t step
    cdef readonly int components  # of a step's record
    cdef int n, dim
    cdef double[3] box
    cdef Particles particles
    cdef Sort sorting
    cdef Step rest_of_step
    cdef Itinerary itinerary
    cdef bint recording
    cdef double *heading_sums  # of each chunk
    cdef double *reported_field

    def __init__(self, model, uint64_t seed, Particles particles, Sort sorting, Step rest_of_step):
        self.particles = particles
        self.sorting = sorting
        self.rest_of_step = rest_of_step
        self.n = model.n
        self.dim = model.dim
        self.box = (*model.box, 0)[:3]
        self.seed = seed
        self.pool = particles.pool
        self.components = self.dim
        if particles.nematic:
            self.components += 5 if self.dim == 3 else 2
        self.heading_sums = <double *>particles.memory.take(
            MOST_COMPONENTS * chunk_count(self.n), sizeof(double)
        )

    def scatter_randomly(self, bint ordered):
        """Uniform positions; headings uniform, or all along +x."""
        cdef uint64_t key = threefry(self.seed, 0)
        cdef double[6] values  # the position, and then the heading
        cdef double turns, depth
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
                    depth = 0 if ordered else 2
                    point_on_cap(
                        depth, centred_uniform(key, i, 3), centred_uniform(key, i, 4),
                        values + 4, values + 5, values + 3,
                    )
                self.particles.put(i, i, values)

    def set_state(self, const double[:, ::1] state, const int32_t[::1] ids, int64_t step):
        """Take what `get_state` gives. The caller has checked the values."""
        if state.shape[0] != 2 * self.dim or state.shape[1] != self.n or ids.shape[0] != self.n:
            raise ValueError(f"the state must hold {self.n} particles")
        cdef double[6] values
        cdef int i, row
        for i in range(self.n):
            for row in range(2 * self.dim):
                values[row] = state[row, i]
            self.particles.put(i, ids[i], values)
        self.step = step

    def get_state(self):
        """Copies of the positions' and the headings' rows, and of the ids, in storage order."""
        state = np.empty((2 * self.dim, self.n))
        ids = np.empty(self.n, np.int32)
        cdef double[:, ::1] state_view = state
        cdef int32_t[::1] ids_view = ids
        self.particles.copy_out(&state_view[0, 0], &ids_view[0])
        return state, ids

    def set_coupling(self, double eta, double alpha):
        self.pool.require_idle()
        self.particles.rule.eta = eta
        self.particles.rule.alpha = alpha

    def follow(self, Itinerary itinerary):
        """From now on `run` follows this itinerary, or none. It leaves the eta and alpha of the
        last step that it began, even if that was abandoned."""
        self.pool.require_idle()
        self.itinerary = itinerary

    @property
    def stopped(self):
        """Whether the itinerary's condition has held, so that `run` takes no more steps."""
        return self.itinerary is not None and self.itinerary.stopped

    def mean_heading(self):
        """P; for nematic order, then the means of e e: xx and xy, and in 3D also yy, xz and yz."""
        cdef double[MOST_COMPONENTS] sums
        cdef int chunk
        total = np.zeros(self.components)
        for chunk in range(chunk_count(self.n)):
            self.particles.sum_headings(chunk, False, sums)
            total += list(sums)[:self.components]
        return total / (self.n * self.particles.heading_unit)

    def run(self, int64_t steps, int threads, double[:, ::1] record=None):
        """Take steps, writing `mean_heading` after each into the columns of `record`."""
        if record is not None and (record.shape[0] != self.components or record.shape[1] != steps):
            raise ValueError("record must have the shape (components, steps)")
        cdef bint following = self.itinerary is not None
        cdef int64_t t
        cdef int component
        self.pool.require_idle()
        if following and not self.itinerary.covers(self.step, steps):
            raise ValueError("these steps lie outside the itinerary")
        self.pool.begin(threads)
        self.recording = following or record is not None
        with nogil:
            self.sorting.begin()
            for t in range(steps):
                if following:
                    if self.itinerary.stopped:
                        break
                    self.itinerary.set_coupling(self.step, &self.particles.rule)
                if not self.sort_and_visit(ADVANCE):
                    break
                self.step += 1
                if following:
                    self.itinerary.note_order(self.step, self.order_after_step())
                if record is not None:
                    for component in range(self.components):
                        record[component, t] = self.mean_over_chunks(component)
        self.pool.end()

    def alignment_field(self, int threads):
        """The field u of every particle, in the user's order."""
        field = np.empty((self.n, self.dim))
        cdef double[:, ::1] view = field
        self.pool.begin(threads)
        self.reported_field = &view[0, 0]
        with nogil:
            self.sorting.begin()
            self.sort_and_visit(REPORT_FIELD)  # which swaps back to the unsorted state
        self.pool.end()
        return field

    cdef bint sort_and_visit(self, int task) noexcept nogil:
        """Sort, and do a task on every chunk. False if that was abandoned.

        Each half writes to the spare arrays, which swap in last, so the state is always whole."""
        self.sorting.sort()
        if not self.pool.abandoned:
            self.particles.swap()
            self.rest_of_step.begin_step(
                self.step, threefry(self.seed, self.step + 1), task == ADVANCE
            )
            self.pool.distribute(self, task, chunk_count(self.n))
        if self.pool.abandoned:
            return False
        self.particles.swap()
        return True

    cdef double mean_over_chunks(self, int component) noexcept nogil:
        """One component of `mean_heading`, from the sums that the last step left."""
        cdef double total = 0
        cdef int chunk
        for chunk in range(chunk_count(self.n)):
            total += self.heading_sums[MOST_COMPONENTS * chunk + component]
        return total / (self.n * self.particles.heading_unit)

    cdef double order_after_step(self) noexcept nogil:
        """The order parameter, from the sums that the last step left."""
        cdef double[MOST_COMPONENTS] means
        cdef int component
        for component in range(self.components):
            means[component] = self.mean_over_chunks(component)
        return order_of(means, self.dim, self.particles.nematic)

    cdef void work(self, int task, int chunk) noexcept nogil:
        """Find a chunk's field, and report it or advance the chunk by it."""
        cdef double *field = self.reported_field if task == REPORT_FIELD else NULL
        self.rest_of_step.visit(chunk, threefry(self.seed, self.step + 1), field)
        if task == ADVANCE and not self.pool.abandoned:  # while the cache holds the moved chunk
            if self.recording:
                self.particles.sum_headings(
                    chunk, True, self.heading_sums + MOST_COMPONENTS * chunk
                )
            self.sorting.locate(chunk, True)
