/* The nearest others of a leaf's particles, among the points nearby.
 *
 * A key is a squared distance with the point's place in its last bits. Positive floats are in the
 * order of their bits, so keys are compared as integers, which is quicker.
 */
#include "lanes.h"
#include "neighbours/nearby.h"

#define NO_KEY 0x7e000000 /* 4e37 */
/* Rounding changes a distance by less than this. Coordinates lie within [-1, 1]. */
#define ROUNDING 0x1p-20f

/* Finds the eight least keys, in order, by insertion. With `more`, the others stay in `keys`. */
INLINE void take_eight_least(ints *keys, int count, ints *least, const int more) {
    ints kept[8];
#pragma GCC unroll 8
    for (int place = 0; place < 8; place++) {
        kept[place] = ALL_INTS(NO_KEY);
    }
    for (int k = 0; k < count; k++) {
        ints key = keys[k];
#pragma GCC unroll 8
        for (int place = 0; place < 8; place++) {
            const ints lesser = LESSER_INTS(kept[place], key);
            key = GREATER_INTS(kept[place], key);
            kept[place] = lesser;
        }
        if (more) {
            keys[k] = key;
        }
    }
#pragma GCC unroll 8
    for (int place = 0; place < 8; place++) {
        least[place] = kept[place];
    }
}

/* For the particles from `first_lane` on. Returns a bit for each whose last neighbour is surely
 * nearer than the next point. */
INLINE unsigned find_nearest(const Nearby *nearby, int wanted, int first_lane, LeafAnswers *answers,
                             Reach *reach, const int dim) {
    const int count = nearby->count;
    const int32_t place_bits = (1 << (32 - __builtin_clz(count - 1))) - 1;
    floats focal[3];
    EACH_AXIS {
        focal[axis] = FLOATS_AT(nearby->position[axis] + first_lane);
    }
    ints keys[MOST_NEARBY];
    ints place = {0};
    for (int k = 0; k < count; k++, place += 1) {
        floats distance2 = {0};
        EACH_AXIS {
            const floats d = nearby->position[axis][k] - focal[axis];
            distance2 = axis ? distance2 + d * d : d * d;
        }
        keys[k] = ((ints)distance2 & ~place_bits) | place;
    }
    for (int lane = 0; lane < FLOAT_LANES; lane++) {
        keys[first_lane + lane][lane] = NO_KEY; /* the particle itself */
    }

    ints least[MOST_WANTED + 8];
    int found = 0;
    for (; found + 8 <= wanted; found += 8) { /* each pass leaves NO_KEY in the first eight */
        const int spent = MIN(found, count);
        take_eight_least(keys + spent, count - spent, least + found, 1);
    }
    const int spent = MIN(found, count);
    take_eight_least(keys + spent, count - spent, least + found, 0);
    for (int t = 0; t < wanted; t++) {
        for (int lane = 0; lane < FLOAT_LANES; lane++) {
            answers->others[t][first_lane + lane] = nearby->index[least[t][lane] & place_bits];
        }
    }
    INTS_AT(answers->counts + first_lane) = ALL_INTS(wanted);

    const floats last = square_roots((floats)(least[wanted - 1] | place_bits)) + ROUNDING;
    const floats next = square_roots((floats)(least[wanted] & ~place_bits)) - ROUNDING;
    EACH_AXIS {
        FLOATS_AT(reach->low[axis] + first_lane) = focal[axis] - last - ROUNDING;
        FLOATS_AT(reach->high[axis] + first_lane) = focal[axis] + last + ROUNDING;
    }
    return bits_of(last < next);
}

void find_nearest_nearby(const Nearby *nearby, int wanted, int dim, LeafAnswers *answers,
                         Reach *reach) {
    answers->certain = 0;
    for (int lane = 0; lane < LEAF_SIZE; lane += FLOAT_LANES) {
        const unsigned certain = dim == 3 ? find_nearest(nearby, wanted, lane, answers, reach, 3)
                                          : find_nearest(nearby, wanted, lane, answers, reach, 2);
        answers->certain |= certain << lane;
    }
}
