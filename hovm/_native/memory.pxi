# Zeroed arrays that live as long as their engine.

@final
cdef class Memory:
    cdef list blocks

    def __cinit__(self):
        self.blocks = []

    cdef void *take(self, size_t count, size_t item_size) except NULL:
        # Each array starts on its own cache line of the page, or they would evict each other.
        cdef size_t offset = 5 * 64 * len(self.blocks) % 4096
        cdef unsigned char[::1] block = np.zeros((count + PADDING) * item_size + 4096, np.uint8)
        self.blocks.append(block)
        return &block[(offset - <size_t>&block[0]) % 4096]
