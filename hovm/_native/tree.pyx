"""The search for `nearest` and `voronoi`, and the sort into the tree that it relies on."""

from cython cimport final
from libc.stdint cimport int32_t

from hovm._native.floating cimport Field, FloatParticles
from hovm._native.general cimport Search
from hovm._native.kernels cimport (
    CHUNK, LEAF_SIZE, MOST_CHILDREN, BlockList, Branch, Kernels, Leaf, Node, Space, Tree
)
from hovm._native.stages cimport Sort
from hovm._native.thread_pool cimport Memory


cdef enum:
    DIVIDE_CHILD
    BUILD_BRANCH


@final
cdef class TreeSearch(Search):
    """Finds the `wanted` nearest others, or if that is 0, the Voronoi neighbours."""

    cdef Tree tree
    cdef int wanted

    def __init__(self, FloatParticles particles, int wanted):
        cdef Memory memory = particles.memory
        cdef size_t leaves = particles.n // LEAF_SIZE + 1
        self.particles = particles
        self.wanted = wanted
        self.tree.n = particles.n
        self.tree.nodes = <Node *>memory.take(leaves, sizeof(Node))
        self.tree.leaves = <Leaf *>memory.take(leaves, sizeof(Leaf))
        self.tree.order = <int32_t *>memory.take(particles.n, sizeof(int32_t))
        for k in range(3):
            self.tree.room[k] = <int32_t *>memory.take(particles.n, sizeof(int32_t))

    def sort_for(self, Field field):
        return TreeSort(field, self)

    cdef bint list_block(self, int first, int stop, BlockList *found) noexcept nogil:
        return self.particles.kernels.list_topological(
            &self.particles.space, &self.particles.variants, &self.particles.now, &self.tree,
            self.wanted, first, stop, found,
        )


@final
cdef class TreeSort(Sort):
    """Builds the tree anew in each step, and puts the particles in the order of its leaves.

    The threads share the root's children, and then those children's branches. A flock of one chunk
    is built as one branch."""

    cdef FloatParticles particles
    cdef const Kernels *kernels
    cdef Field field  # which keeps the search, and so the tree, alive
    cdef Space *space
    cdef Tree *tree
    cdef Branch[MOST_CHILDREN] children
    cdef int[MOST_CHILDREN] branch_counts
    cdef Branch[MOST_CHILDREN][MOST_CHILDREN] branches  # of each child

    def __init__(self, Field field, TreeSearch search):
        self.particles = field.particles
        self.kernels = field.particles.kernels
        self.pool = field.particles.pool
        self.field = field
        self.space = &self.particles.space
        self.tree = &search.tree

    cdef void sort(self) noexcept nogil:
        cdef Branch root = self.kernels.begin_tree(self.tree)
        if self.tree.n <= CHUNK:
            self.build(&root)
            return
        cdef int count = self.divide(&root, self.children)
        cdef int child
        self.pool.distribute(self, DIVIDE_CHILD, count)
        self.pool.distribute(self, BUILD_BRANCH, count * MOST_CHILDREN)
        if self.pool.abandoned:
            return
        for child in range(count):
            self.kernels.enclose_branch(self.space, self.tree, self.children + child)
        self.kernels.enclose_branch(self.space, self.tree, &root)

    cdef void work(self, int task, int piece) noexcept nogil:
        cdef int child = piece // MOST_CHILDREN
        cdef int slot = piece % MOST_CHILDREN
        if task == DIVIDE_CHILD:
            self.branch_counts[piece] = self.divide(self.children + piece, self.branches[piece])
        elif slot < self.branch_counts[child]:
            self.build(&self.branches[child][slot])
        self.pool.check_signals()

    cdef int divide(self, Branch *branch, Branch *children) noexcept nogil:
        return self.kernels.divide_branch(
            self.space, &self.particles.now, self.tree, branch, children
        )

    cdef void build(self, Branch *branch) noexcept nogil:
        self.kernels.build_branch(
            self.space, &self.particles.now, &self.particles.spare, self.tree, branch
        )
        self.field.prepare(branch.start, branch.stop)
