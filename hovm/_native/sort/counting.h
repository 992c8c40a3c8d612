/* The loops of the counting sort. Each takes the particles whose cell is in [low, high).
 *
 * They find a batch's addresses before storing any: a load may have to wait for the address of
 * every earlier store, which would make one long chain of them.
 */
#pragma once

#include "fixed/fixed.h"

enum { BATCH = 8 };

/* The particles [start, stop), of which a thread sorts those in the cells [low, high). */
typedef struct {
    int32_t low;
    int32_t high;
    int start;
    int stop;
    int whole;      /* all its particles are in those cells */
    int32_t *first; /* of each cell: first its count, and later where it begins */
    int32_t *cell;  /* of each particle */
    int32_t *rank;  /* of each particle within its cell */
} SortPiece;

/* Runs the statement for each particle i of the piece, with k = address. */
#define EACH_IN_PIECE(address, ...)                                                               \
    const int32_t low = piece->low;                                                               \
    const int32_t high = piece->high;                                                             \
    const int32_t *restrict cell = piece->cell;                                                   \
    int32_t *restrict first = piece->first;                                                       \
    int32_t *restrict rank = piece->rank;                                                         \
    long next = piece->start;                                                                     \
    for (const long stop = piece->whole ? piece->stop : 0; next + BATCH <= stop; next += BATCH) { \
        long batch[BATCH];                                                                        \
        _Pragma("GCC unroll 8") for (long b = 0, i = next; b < BATCH; b++, i++) {                 \
            batch[b] = address;                                                                   \
            __asm__ volatile("" : "+r"(batch[b]) : : "memory"); /* keeps this order */            \
        }                                                                                         \
        _Pragma("GCC unroll 8") for (long b = 0, i = next; b < BATCH; b++, i++) {                 \
            const long k = batch[b];                                                              \
            __VA_ARGS__;                                                                          \
        }                                                                                         \
    }                                                                                             \
    for (long i = next, stop = piece->stop; i < stop; i++)                                        \
        if ((uint32_t)(cell[i] - low) < (uint32_t)(high - low)) {                                 \
            const long k = address;                                                               \
            __VA_ARGS__;                                                                          \
        }

/* Adds to the counts in `first`, and returns how many it took. */
static inline int count_particles(const SortPiece *piece) {
    int total = 0;
    EACH_IN_PIECE(cell[i], {
        rank[i] = first[k]++;
        total++;
    });
    return total;
}

/* Turns the counts of the cells [low, high) into the places where they begin. */
static inline void counts_to_places(int32_t *first, long low, long high, int32_t total) {
    long k = low;
    /* Two counts in one 64-bit word: each half of `totals` holds the running total. */
    for (uint64_t totals = 0x100000001 * (uint64_t)total; k + 4 <= high; k += 4) {
        uint64_t counts[2];
        uint64_t places[2];
        memcpy(counts, first + k, sizeof counts);
        for (int half = 0; half < 2; half++) {
            places[half] = totals + (counts[half] << 32);
            totals += counts[half] + (counts[half] << 32 | counts[half] >> 32);
        }
        memcpy(first + k, places, sizeof places);
        total = (int32_t)totals;
    }
    for (; k < high; k++) {
        const int32_t count = first[k];
        first[k] = total;
        total += count;
    }
}

/* Copies each particle to its sorted place. Unless `ahead` is 0, it prefetches the places that
 * lie so many particles further on. */
static inline void scatter_flock(const SortPiece *piece, const Flock from, const Flock to, long n,
                                 long ahead) {
    EACH_IN_PIECE(first[cell[i]] + rank[i], {
        if (ahead && i % 8 == 0) {
            prefetch_particle(&from, MIN(i + 256, n));
            prefetch_particle(&to, MIN(i + ahead, n));
        }
        to.x[k] = from.x[i];
        to.y[k] = from.y[i];
        to.c[k] = from.c[i];
        to.s[k] = from.s[i];
        to.id[k] = from.id[i];
    });
}

static inline void scatter_third_axis(const SortPiece *piece, const Flock from, const Flock to) {
    EACH_IN_PIECE(first[cell[i]] + rank[i], {
        to.z[k] = from.z[i];
        to.ez[k] = from.ez[i];
    });
}

static inline void scatter_indices(const SortPiece *piece, const int32_t *from, int32_t *to) {
    EACH_IN_PIECE(first[cell[i]] + rank[i], to[k] = from[i]);
}

static inline void scatter_fixed(const SortPiece *piece, const FixedFlock from,
                                 const FixedFlock to) {
    EACH_IN_PIECE(first[cell[i]] + rank[i], {
        to.x[k] = from.x[i];
        to.y[k] = from.y[i];
        to.heading[k] = from.heading[i];
        to.id[k] = from.id[i];
    });
}
