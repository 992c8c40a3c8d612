"""The searches for `nearest` and `voronoi`, in a k-d tree, which unlike cells adapts to clusters.

Regions are halved in space, so from step to step most particles stay on their side of a cut.
"""

from cython cimport final
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memmove

from hovm._native.floating cimport Field, FloatParticles
from hovm._native.general cimport Search
from hovm._native.kernels cimport (
    CHUNK, LEAF_SIZE, BlockList, Flock, Node, Space, chunk_count, heading_of, position_of, take_next
)
from hovm._native.stages cimport Sort


cdef enum:
    COPY_POINTS
    BUILD_BRANCH
    GATHER
    BRANCHES = 64  # built in parallel
    DEPTH_OF_HALVING = 128  # deeper nodes halve their count, which bounds the depth

cdef struct TreePoint:
    double position[3]
    int32_t index

cdef struct Branch:
    int node, depth


cdef class TreeSearch(Search):
    cdef Node *nodes

    def sort_for(self, Field field):
        cdef TreeSort tree = TreeSort(field)
        self.nodes = tree.nodes
        return tree


@final
cdef class NearestSearch(TreeSearch):
    cdef int wanted

    def __init__(self, FloatParticles particles, int wanted):
        self.particles = particles
        self.wanted = wanted

    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        return self.particles.kernels.list_in_tree(
            &self.particles.space, &self.particles.now, self.nodes, self.wanted, first, stop, found
        )


@final
cdef class VoronoiSearch(TreeSearch):
    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        return self.particles.kernels.list_in_voronoi(
            &self.particles.space, &self.particles.now, self.nodes, first, stop, found
        )


@final
cdef class TreeSort(Sort):
    """Builds the tree anew in each step, and puts the particles in the order of its leaves."""

    cdef FloatParticles particles
    cdef Field field
    cdef Space *space
    cdef TreePoint *points
    cdef Node *nodes
    cdef int32_t node_pairs
    cdef Branch[2 * BRANCHES] branches
    cdef int dim

    def __init__(self, Field field):
        self.particles = field.particles
        self.field = field
        self.pool = field.particles.pool
        self.space = &self.particles.space
        self.dim = self.particles.dim
        cdef size_t n = self.particles.n
        self.points = <TreePoint *>self.particles.memory.take(n, sizeof(TreePoint))
        self.nodes = <Node *>self.particles.memory.take(2 * n, sizeof(Node))

    cdef void sort(self) noexcept nogil:
        cdef int n = self.particles.n
        cdef int first = 0
        cdef int end = 1
        cdef int axis, top
        cdef Branch branch
        self.pool.distribute(self, COPY_POINTS, chunk_count(n))
        for axis in range(self.dim):
            self.nodes[0].low[axis] = 0
            self.nodes[0].high[axis] = self.space.side[axis]
        self.nodes[0].start = 0
        self.nodes[0].stop = n
        self.node_pairs = 0
        # The top, breadth first, until there are branches to share. Its nodes are the first.
        self.branches[0] = Branch(0, 0)
        while end - first < BRANCHES and end < 2 * BRANCHES - 1 and not self.pool.abandoned:
            branch = self.branches[first]
            if self.nodes[branch.node].stop - self.nodes[branch.node].start <= CHUNK:
                break
            self.split(self.nodes + branch.node, branch.depth)
            self.branches[end] = Branch(end, branch.depth + 1)
            self.branches[end + 1] = Branch(end + 1, branch.depth + 1)
            first += 1
            end += 2
        memmove(self.branches, self.branches + first, (end - first) * sizeof(Branch))
        self.pool.distribute(self, BUILD_BRANCH, end - first)
        if self.pool.abandoned:
            return
        for top in range(first - 1, -1, -1):
            self.enclose_children(self.nodes + top)
        self.pool.distribute(self, GATHER, chunk_count(n))

    cdef void work(self, int task, int piece) noexcept nogil:
        """Build one branch; or copy one chunk into the points, or back out of them in order."""
        if task == BUILD_BRANCH:
            self.build(self.nodes + self.branches[piece].node, self.branches[piece].depth)
            return
        cdef Flock *now = &self.particles.now
        cdef Flock *spare = &self.particles.spare
        cdef int start = piece * CHUNK
        cdef int stop = min(self.particles.n, start + CHUNK)
        cdef int i, axis
        cdef TreePoint *point
        for i in range(start, stop):
            point = self.points + i
            if task == COPY_POINTS:
                point.index = i
                for axis in range(self.dim):
                    point.position[axis] = position_of(now, axis)[i]
            else:
                spare.id[i] = now.id[point.index]
                for axis in range(self.dim):
                    position_of(spare, axis)[i] = point.position[axis]
                    heading_of(spare, axis)[i] = heading_of(now, axis)[point.index]
        if task == GATHER:
            self.field.prepare(start, stop)
        self.pool.check_signals()

    cdef void build(self, Node *node, int depth) noexcept nogil:
        """A node comes with its region, and leaves with the bounds of its particles."""
        if node.stop - node.start <= LEAF_SIZE:
            node.child = 0
            self.enclose_points(node)
        elif not self.pool.abandoned:
            self.split(node, depth)
            self.build(self.nodes + node.child, depth + 1)
            self.build(self.nodes + node.child + 1, depth + 1)
            self.enclose_children(node)

    cdef void split(self, Node *node, int depth) noexcept nogil:
        """Give a node two children, by cutting its region in the middle of its longest side.

        If all points lie on one side, the region shrinks to them and is cut again. If that fails
        too, or the node is very deep, each child takes half of the points."""
        cdef int axis = 0
        cdef int middle = node.start
        cdef int other, attempt
        cdef double cut = 0
        if node.stop - node.start > 16 * CHUNK:
            self.pool.check_signals()
        cdef int attempts = 2 if depth < DEPTH_OF_HALVING else 0
        for attempt in range(attempts):
            if attempt:  # all lay on one side
                self.enclose_points(node)
            for other in range(self.dim):
                if node.high[other] - node.low[other] > node.high[axis] - node.low[axis]:
                    axis = other
            cut = (node.low[axis] + node.high[axis]) / 2
            middle = partition(self.points, node.start, node.stop, axis, cut)
            if node.start < middle < node.stop:
                break
        node.child = 1 + 2 * take_next(&self.node_pairs)
        cdef Node *left = self.nodes + node.child
        cdef Node *right = left + 1
        left[0] = node[0]
        right[0] = node[0]
        if node.start < middle < node.stop:
            left.high[axis] = cut
            right.low[axis] = cut
        else:
            middle = node.start + (node.stop - node.start) // 2
        left.stop = middle
        right.start = middle

    cdef void enclose_points(self, Node *node) noexcept nogil:
        """Shrink a node's box to its points."""
        cdef double low, high
        cdef int axis, i
        for axis in range(self.dim):
            low = INFINITY
            high = -INFINITY
            for i in range(node.start, node.stop):
                low = min(low, self.points[i].position[axis])
                high = max(high, self.points[i].position[axis])
            node.low[axis] = low
            node.high[axis] = high

    cdef void enclose_children(self, Node *node) noexcept nogil:
        """Shrink a node's box to those of its children."""
        cdef Node *children = self.nodes + node.child
        cdef int axis
        for axis in range(self.dim):
            node.low[axis] = min(children[0].low[axis], children[1].low[axis])
            node.high[axis] = max(children[0].high[axis], children[1].high[axis])


cdef int partition(TreePoint *points, int start, int stop, int axis, double cut) noexcept nogil:
    """Puts the points below the cut first, and returns where the others begin."""
    while True:
        while start < stop and points[start].position[axis] < cut:
            start += 1
        while start < stop and points[stop - 1].position[axis] >= cut:
            stop -= 1
        if start == stop:
            return start
        points[start], points[stop - 1] = points[stop - 1], points[start]
