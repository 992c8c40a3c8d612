/* Before and after a user's function. Lanes past a block's end hold rubbish. */
#include "field/behaviour.h"
#include "neighbours/block.h"

#define ROW(k) (call->rows + (k) * (CHUNK + PADDING))

/* Fills the block's rows with what a behaviour starts from: the model's field, no push, and the
 * speed and eta of each species. The memories begin as those of the last step. */
void begin_call(Call *call, const Hook *hook, const Rule *rule, const Variants *variants,
                const BlockList *list, int dim, double *field, int again) {
    call->first = list->first;
    call->lanes = list->lanes;
    call->row_stride = CHUNK + PADDING;
    call->counts = list->counts;
    call->chosen = list->chosen;
    call->chosen_stride = others_of(list, 1) - others_of(list, 0);
    for (int axis = 0; axis < 3; axis++) {
        if (!again) {
            STORE(field + axis * LANES, axis < dim ? LOAD(ROW(axis)) : SPLAT(0.));
        }
        STORE(ROW(axis), LOAD(field + axis * LANES));
        STORE(ROW(PUSH + axis), SPLAT(0.));
    }
    vec speed = SPLAT(variants->motion[0].speed);
    vec eta = SPLAT(variants->motion[0].eta);
    for (int lane = 0; variants->species_count > 1 && lane < list->lanes; lane++) {
        const Motion motion = variants->motion[call->species[list->first + lane]];
        speed[lane] = motion.speed;
        eta[lane] = motion.eta;
    }
    STORE(ROW(SPEED), speed);
    STORE(ROW(ETA), SELECT(eta < 0, SPLAT(rule->eta), eta));
    for (long k = 0; k < hook->width; k++) {
        for (int lane = 0; lane < list->lanes; lane++) {
            const long place = call->ids[list->first + lane] * hook->width + k;
            call->next_memories[place] = call->memories[place];
        }
    }
}

/* The first lane with a negative eta, a huge or NaN value, or a z component in the plane; or
 * -1. */
int first_invalid_lane(const Call *call, int dim) {
    truths valid = LOAD(ROW(ETA)) >= 0;
    for (int row = 0; row < ROWS; row++) {
        valid &= absolute(LOAD(ROW(row))) < 1e100;
    }
    if (dim == 2) {
        valid &= (LOAD(ROW(2)) == 0) & (LOAD(ROW(PUSH + 2)) == 0);
    }
    /* The first condition skips the loop at once if every lane is valid. */
    for (int lane = 0; BITS_BELOW(SELECT(valid, SPLAT(1.), SPLAT(0.)), 1.) && lane < call->lanes;
         lane++) {
        if (!valid[lane]) return lane;
    }
    return -1;
}
