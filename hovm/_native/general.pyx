"""The path that serves every model: a Search lists each block's neighbours, and each Use then
takes its turn with the list. neighbours/list.h is all that they know of each other.
"""

from cython cimport final
from libc.stdint cimport int32_t
from libc.string cimport memset

from hovm._native.floating cimport Field, FlockSort
from hovm._native.kernels cimport (
    CHUNK, PADDING, Monomial, Terms, Variants, find_species, free_list
)
from hovm._native.team cimport Memory

from math import prod


cdef class Search:
    """Its `sort_for(field)` gives the Sort that it relies on."""

    applies_vision = False

    def __init__(self, FloatParticles particles):
        self.particles = particles

    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        """List the block that begins at `first`. False if memory is short."""


cdef class Use:
    def __init__(self, FloatParticles particles):
        self.particles = particles

    cdef void prepare(self, int start, int stop) noexcept nogil:
        """As for a Field."""

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        """As for a Field."""

    cdef bint apply(self, BlockList *found, int place, Fields u) noexcept nogil:
        """Change the list, or the block's field at `place` in u. False abandons the step."""


@final
cdef class ListedField(Field):
    cdef Search search
    cdef Use first_use

    def __init__(self, Search search, list uses):
        cdef Use use
        self.particles, self.search = search.particles, search
        for use in reversed(uses):  # as a chain, since a list would need the GIL
            use.next, self.first_use = self.first_use, use

    cdef void prepare(self, int start, int stop) noexcept nogil:
        cdef void *use = <void *>self.first_use
        while <Use>use is not None:
            (<Use>use).prepare(start, stop)
            use = <void *>(<Use>use).next

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        cdef void *use = <void *>self.first_use
        while <Use>use is not None:
            (<Use>use).begin_step(step, key, moving)
            use = <void *>(<Use>use).next

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        cdef BlockList found
        cdef int i = start
        cdef bint going_on
        cdef void *use
        memset(&found, 0, sizeof(found))
        while i < stop and not self.particles.team.abandoned:
            going_on, use = self.search.list_block(i, stop, &found), <void *>self.first_use
            while going_on and <Use>use is not None:
                going_on = (<Use>use).apply(&found, i - start, u)
                use = <void *>(<Use>use).next
            if not going_on:
                self.particles.team.abandoned = True
            elif found.length > 512:  # a crowded chunk alone can take seconds
                self.particles.team.check_signals()
            i += found.lanes
        free_list(&found)


@final
cdef class CellSearch(Search):
    """Those within the radius."""

    applies_vision = True

    def sort_for(self, Field field):
        return SpaceSort(field)

    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        return self.particles.kernels.list_in_cells(
            &self.particles.space, &self.particles.variants, &self.particles.now, first, stop, found
        )


@final
cdef class SpaceSort(FlockSort):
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
cdef class Vision(Use):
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
    monomials = model.monomials
    harmonics = sorted({1, *[abs(a) for _, factors, _ in monomials for a in factors]} - {0})
    terms.monomials, terms.harmonics = len(monomials), len(harmonics)
    terms.monomial = <Monomial *>memory.take(len(monomials), sizeof(Monomial))
    terms.stride = (model.n + PADDING) // 512 * 512 + 512 + 8  # rows must not evict each other
    terms.powers = <double *>memory.take(2 * terms.harmonics * terms.stride, sizeof(double))
    for k, harmonic in enumerate(harmonics):
        terms.harmonic[k] = harmonic
    for k, (neighbours, factors, weight) in enumerate(monomials):
        terms.monomial[k].weight, terms.monomial[k].neighbours = weight, neighbours
        terms.monomial[k].factors = len(factors)
        for f, a in enumerate(factors):
            place = 1 + harmonics.index(abs(a)) if a else 0
            terms.monomial[k].factor[f] = -place if a < 0 else place
    return 0


@final
cdef class Alignment(Use):
    """The model's own field. It overwrites u, so whatever adds to that comes after it."""

    cdef Variants *variants

    def __init__(self, FloatParticles particles, model):
        self.particles, self.variants = particles, &particles.variants
        if model.affinity or model.behaviour:
            self.variants.kind = <int32_t *>particles.memory.take(model.n, sizeof(int32_t))
        if model.terms:
            plan_terms(&self.variants.terms, particles.memory, model)

    cdef void prepare(self, int start, int stop) noexcept nogil:
        if self.variants.kind:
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
