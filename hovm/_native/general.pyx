"""The path that serves every model. A Search lists each block's neighbours, and each
BlockOperation then works on that list. neighbours/list.h is all that they know of each other.
"""

from cython cimport final
from libc.stdint cimport int32_t
from libc.string cimport memset

from hovm._native.floating cimport Field, FlockSort
from hovm._native.kernels cimport (
    CHUNK, PADDING, Monomial, Terms, Variants, find_species, free_list
)
from hovm._native.thread_pool cimport Memory

from math import prod


cdef class Search:
    """A way to find neighbours. Its `sort_for(field)` gives the Sort that it relies on."""

    applies_vision = False

    def __init__(self, FloatParticles particles):
        self.particles = particles

    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        """List the block that begins at `first`. False if memory is short."""


cdef class BlockOperation:
    """Something that is done with each block's list of neighbours."""

    def __init__(self, FloatParticles particles):
        self.particles = particles

    cdef void prepare(self, int start, int stop) noexcept nogil:
        """Called on each thread's part of the newly sorted particles, in the spare arrays."""

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        """Called once the flock is sorted, before any block is listed."""

    cdef bint apply(self, BlockList *found, int place, Fields u) noexcept nogil:
        """Change the list, or the block's field at `place` in u. False abandons the step."""


@final
cdef class ListedField(Field):
    """Lists each block's neighbours, and applies the operations to that list in order.

    The operations form a chain that is walked by bare pointers, since a Python list or a counted
    reference would need the GIL.
    """

    cdef Search search
    cdef BlockOperation first_operation

    def __init__(self, Search search, list operations):
        cdef BlockOperation operation
        self.particles = search.particles
        self.search = search
        for operation in reversed(operations):
            operation.next = self.first_operation
            self.first_operation = operation

    cdef void prepare(self, int start, int stop) noexcept nogil:
        cdef void *operation = <void *>self.first_operation
        while <BlockOperation>operation is not None:
            (<BlockOperation>operation).prepare(start, stop)
            operation = <void *>(<BlockOperation>operation).next

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        cdef void *operation = <void *>self.first_operation
        while <BlockOperation>operation is not None:
            (<BlockOperation>operation).begin_step(step, key, moving)
            operation = <void *>(<BlockOperation>operation).next

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        cdef BlockList found
        cdef int i = start
        cdef bint succeeded
        cdef void *operation
        memset(&found, 0, sizeof(found))
        while i < stop and not self.particles.pool.abandoned:
            succeeded = self.search.list_block(i, stop, &found)
            operation = <void *>self.first_operation
            while succeeded and <BlockOperation>operation is not None:
                succeeded = (<BlockOperation>operation).apply(&found, i - start, u)
                operation = <void *>(<BlockOperation>operation).next
            if not succeeded:
                self.particles.pool.abandoned = True
            elif found.length > 512:  # a crowded chunk alone can take seconds
                self.particles.pool.check_signals()
            i += found.lanes
        free_list(&found)


@final
cdef class CellSearch(Search):
    """Finds the neighbours within the radius."""

    applies_vision = True

    def sort_for(self, Field field):
        return SpaceSort(field)

    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        return self.particles.kernels.list_in_cells(
            &self.particles.space, &self.particles.variants, &self.particles.now, first, stop, found
        )


@final
cdef class SpaceSort(FlockSort):
    """Sorts into the cells of the particles' Space."""

    def __init__(self, Field field):
        listed = list(field.particles.space.listed)[:field.particles.dim]
        FlockSort.__init__(self, field, prod(listed))
        self.particles.space.first = self.first

    cdef void locate(self, int chunk, bint moved) noexcept nogil:
        self.particles.kernels.find_cells_in_space(
            &self.particles.space, &self.particles.spare if moved else &self.particles.now,
            chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK), self.cell, self.spans + 2 * chunk,
        )


@final
cdef class Vision(BlockOperation):
    """Hides the neighbours outside the cone of vision."""

    cdef bint apply(self, BlockList *found, int place, Fields u) noexcept nogil:
        if not self.particles.kernels.find_separations(
            &self.particles.space, &self.particles.now, found
        ):
            return False
        self.particles.kernels.hide_unseen(
            &self.particles.space, &self.particles.variants, &self.particles.now, found
        )
        return True


cdef int plan_terms(Terms *terms, Memory memory, model) except -1:
    """Copy a many-body rule's monomials, and make room for the powers z^a that they need."""
    monomials = model.monomials
    needed = {1}
    for _, factors, _ in monomials:
        needed.update([abs(a) for a in factors if a != 0])
    harmonics = sorted(needed)
    terms.monomials = len(monomials)
    terms.harmonics = len(harmonics)
    terms.monomial = <Monomial *>memory.take(len(monomials), sizeof(Monomial))
    terms.stride = (model.n + PADDING) // 512 * 512 + 512 + 8  # rows must not evict each other
    terms.powers = <double *>memory.take(2 * terms.harmonics * terms.stride, sizeof(double))
    for k, harmonic in enumerate(harmonics):
        terms.harmonic[k] = harmonic
    for k, (neighbours, factors, weight) in enumerate(monomials):
        terms.monomial[k].weight = weight
        terms.monomial[k].neighbours = neighbours
        terms.monomial[k].factors = len(factors)
        for f, a in enumerate(factors):
            place = 1 + harmonics.index(abs(a)) if a else 0
            terms.monomial[k].factor[f] = -place if a < 0 else place
    return 0


@final
cdef class Alignment(BlockOperation):
    """Sums the model's field. It overwrites u, so whatever adds to that comes after it."""

    cdef Variants *variants

    def __init__(self, FloatParticles particles, model):
        self.particles = particles
        self.variants = &particles.variants
        if model.affinity or model.behaviour:
            self.variants.species = <int32_t *>particles.memory.take(model.n, sizeof(int32_t))
        if model.terms:
            plan_terms(&self.variants.terms, particles.memory, model)

    cdef void prepare(self, int start, int stop) noexcept nogil:
        if self.variants.species:
            find_species(self.variants, self.particles.spare.id, start, stop)
        if self.variants.terms.harmonics:
            self.particles.kernels.find_harmonics(
                &self.variants.terms, &self.particles.spare, start, stop
            )

    cdef bint apply(self, BlockList *found, int place, Fields u) noexcept nogil:
        return self.particles.kernels.field_of_block(
            &self.particles.space, &self.particles.rule, self.variants, &self.particles.now, found,
            place, u,
        )
