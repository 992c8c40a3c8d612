# The k nearest others, from a periodic k-d tree: unlike cells, it adapts to clusters.

cdef enum:
    LEAF_SIZE = 16

cdef struct TreePoint:
    double x, y
    int32_t index

cdef struct Bounds:
    double x0, x1, y0, y1

# Node k halves its range of points between the nodes 2k + 1 and 2k + 2.
cdef struct Tree:
    TreePoint *points
    Bounds *bounds

cdef struct Search:
    double x, y, lx, ly
    int focal, wanted
    int32_t *index  # nearest first
    double *distance2


cdef size_t tree_node_count(int n) noexcept:
    cdef size_t leaves = 1
    while leaves * LEAF_SIZE < <size_t>n:
        leaves *= 2
    return 2 * leaves


cdef inline double coordinate(TreePoint *point, bint along_y) noexcept nogil:
    return point.y if along_y else point.x


cdef void select_median(TreePoint *points, int start, int stop, bint along_y) noexcept nogil:
    """Hoare's selection. A hashed pivot keeps sorted input linear."""
    cdef int middle = start + (stop - start) // 2, last = stop - 1, i, j
    cdef uint64_t state = start
    cdef double pivot
    while start < last:
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        i = start + <int>(((state >> 32) * <uint64_t>(last - start + 1)) >> 32)
        pivot = coordinate(points + i, along_y)
        i, j = start, last
        while i <= j:
            while coordinate(points + i, along_y) < pivot:
                i += 1
            while coordinate(points + j, along_y) > pivot:
                j -= 1
            if i <= j:
                points[i], points[j] = points[j], points[i]
                i += 1
                j -= 1
        if j < middle:
            start = i
        if middle < i:
            last = j


cdef void build_node(Tree *tree, int node, int start, int stop) noexcept nogil:
    cdef Bounds box = Bounds(INFINITY, -INFINITY, INFINITY, -INFINITY)
    cdef int i, middle = start + (stop - start) // 2
    for i in range(start, stop):
        box.x0, box.x1 = min(box.x0, tree.points[i].x), max(box.x1, tree.points[i].x)
        box.y0, box.y1 = min(box.y0, tree.points[i].y), max(box.y1, tree.points[i].y)
    tree.bounds[node] = box
    if stop - start > LEAF_SIZE:
        select_median(tree.points, start, stop, box.y1 - box.y0 > box.x1 - box.x0)
        build_node(tree, 2 * node + 1, start, middle)
        build_node(tree, 2 * node + 2, middle, stop)


cdef void build_tree(Tree *tree, Flock *flock, int n) noexcept nogil:
    cdef int i
    for i in range(n):
        tree.points[i] = TreePoint(flock.x[i], flock.y[i], i)
    build_node(tree, 0, 0, n)


cdef inline double gap_to_interval(double x, double low, double high, double side) noexcept nogil:
    return min(max(low - x, x - high, 0.0), side - max(high - x, x - low))


cdef inline double distance2_to(Bounds *box, Search *search) noexcept nogil:
    cdef double dx = gap_to_interval(search.x, box.x0, box.x1, search.lx)
    cdef double dy = gap_to_interval(search.y, box.y0, box.y1, search.ly)
    return dx * dx + dy * dy


cdef void search_leaf(TreePoint *points, int count, Search *search) noexcept nogil:
    cdef int i, place
    cdef double dx, dy, distance2
    for i in range(count):
        dx = periodic_gap(points[i].x - search.x, search.lx)
        dy = periodic_gap(points[i].y - search.y, search.ly)
        distance2, place = dx * dx + dy * dy, search.wanted - 1
        if distance2 < search.distance2[place] and points[i].index != search.focal:
            while place > 0 and search.distance2[place - 1] > distance2:
                search.distance2[place] = search.distance2[place - 1]
                search.index[place] = search.index[place - 1]
                place -= 1
            search.distance2[place], search.index[place] = distance2, points[i].index


cdef void search_node(Tree *tree, int node, int start, int stop, Search *search) noexcept nogil:
    if stop - start <= LEAF_SIZE:
        search_leaf(tree.points + start, stop - start, search)
        return
    cdef int[3] edges = [start, start + (stop - start) // 2, stop]
    cdef double[2] gaps = [
        distance2_to(tree.bounds + 2 * node + 1, search),
        distance2_to(tree.bounds + 2 * node + 2, search),
    ]
    cdef int child = gaps[1] < gaps[0]
    for _ in range(2):
        if gaps[child] < search.distance2[search.wanted - 1]:
            search_node(tree, 2 * node + 1 + child, edges[child], edges[child + 1], search)
        child = 1 - child


cdef int list_nearest(
    Tree *tree, Grid *grid, Flock *flock, int n, int i, int wanted, NeighbourList *found
) noexcept nogil:
    """List the `wanted` others nearest to i. Returns how many, or -1 if memory is short."""
    if not reserve(found, wanted + 1):
        return -1
    cdef Search search = Search(
        flock.x[i], flock.y[i], grid.lx, grid.ly, i, wanted, found.index, found.distance2
    )
    cdef int k
    for k in range(wanted):
        found.distance2[k] = INFINITY
    search_node(tree, 0, 0, n, &search)
    return wanted


@final
cdef class NearestField(ListField):
    cdef int wanted
    cdef Tree tree

    def __init__(self, FloatEngine engine, bint literal, int wanted):
        ListField.__init__(self, engine, literal)
        self.wanted, self.grid.reach = wanted, 0
        self.tree.points = <TreePoint *>engine.memory.take(engine.n, sizeof(TreePoint))
        self.tree.bounds = <Bounds *>engine.memory.take(tree_node_count(engine.n), sizeof(Bounds))

    cdef void finish_preparing(self) noexcept nogil:
        build_tree(&self.tree, &self.particles.spare, self.particles.n)

    cdef int list_others(self, int i, NeighbourList *found) noexcept nogil:
        return list_nearest(
            &self.tree, self.grid, &self.particles.now, self.particles.n, i, self.wanted, found
        )
