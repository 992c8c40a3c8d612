# From a model to the kernels' Space and Variants, and the field stage that serves any of them.

cdef int plan_space(Space *space, model) except -1:
    cdef double padded_radius = 1.0001 * model.radius  # so that rounding hides no neighbour
    space.dim, space.radius = model.dim, model.radius
    radii = [min(int(side / model.radius), 1 << 30) for side in model.box]
    radii[0] = min(int(model.lx / padded_radius), 1 << 30)
    cells = folded_cells(model.n, radii)
    folded = any([listed != every for listed, every in cells])
    if not folded:
        affordable = CELLS_PER_PARTICLE * model.n / np.prod([listed for listed, _ in cells[1:]])
        columns = int(min(COLUMNS_PER_RADIUS * model.lx / padded_radius, affordable))
        cells[0] = (max(columns, cells[0][0]),) * 2
    space.by_pairs = folded or min(model.box) < 2.001 * model.radius
    for axis, (side, (listed, every)) in enumerate(zip(model.box, cells)):
        space.wall[axis] = "xyz"[axis] in (model.walls or "")
        space.side[axis], space.period[axis] = side, 4 * side if space.wall[axis] else side
        space.per_period[axis] = 1 / space.period[axis]
        space.listed[axis], space.all[axis] = listed, every
        space.mask[axis] = -1 if listed == every else listed - 1
        space.cells_per_length[axis] = every / side
    space.reach = <int>min(ceil(padded_radius * space.cells_per_length[0]), <double>space.listed[0])
    return 0


cdef int plan_variants(Variants *variants, model) except -1:
    cdef double cosine, sine
    variants.nematic, variants.additive = model.alignment == "nematic", model.additive
    variants.triangles = model.triads == "triangles"
    variants.literal = variants.triangles or model.reduction == "pairs"
    variants.langevin, variants.coupling = model.dynamics == "langevin", model.coupling
    variants.dt = model.dt if variants.langevin else 1
    variants.has_vision = model.vision < 2 * np.pi
    unit_vector(model.vision / (4 * np.pi), &cosine, &sine)
    variants.cone = cosine * fabs(cosine)
    variants.species, variants.has_affinity = len(model.kinds), model.affinity is not None
    for k in range(MOST_SPECIES):
        variants.end_of_species[k] = model.n
    for k, kind in enumerate(model.kinds):
        variants.end_of_species[k] = kind.end
        eta = -1 if kind.eta is None else kind.eta
        variants.motion[k] = Motion(eta, kind.speed, kind.chirality)
        for other, weight in enumerate(kind.affinity):
            variants.affinity[k][other] = weight
    return 0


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
            terms.monomial[k].factor[f] = np.sign(a) * (1 + harmonics.index(abs(a))) if a else 0
    return 0


@final
cdef class BlockField(Field):
    """Lists each block's neighbours, from cells or from a tree, and then applies the rule."""

    cdef Space *space
    cdef Variants *variants
    cdef Node *tree
    cdef int nearest

    def __init__(self, FloatEngine engine, model):
        Field.__init__(self, engine)
        self.space, self.variants = &engine.space, &engine.variants
        self.nearest = model.nearest or 0
        if self.variants.has_affinity:
            self.variants.kind = <int32_t *>engine.memory.take(model.n, sizeof(int32_t))
        if model.terms:
            plan_terms(&self.variants.terms, engine.memory, model)

    cdef void prepare(self, int start, int stop) noexcept nogil:
        cdef int i
        if self.variants.has_affinity:
            for i in range(start, stop):
                self.variants.kind[i] = species_of(self.variants, self.particles.spare.id[i])
        if self.variants.terms.harmonics:
            self.kernels.find_harmonics(&self.variants.terms, &self.particles.spare, start, stop)

    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        cdef Flock *flock = &self.particles.now
        if self.nearest:
            return self.kernels.list_in_tree(
                self.space, self.variants, flock, self.tree, self.nearest, first, stop, found
            )
        return self.kernels.list_in_cells(self.space, self.variants, flock, first, stop, found)

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        cdef BlockList found
        cdef int i = start
        memset(&found, 0, sizeof(found))
        while i < stop and not self.team.abandoned:
            if not (
                self.list_block(i, stop, &found)
                and self.kernels.field_of_block(
                    self.space, self.rule, self.variants, &self.particles.now, &found, i - start, u
                )
            ):
                self.team.abandoned = True
            elif found.length > 512:  # a crowded chunk alone can take seconds
                self.team.check_signals()
            i += found.lanes
        free(found.mark)
        free(found.scratch)
