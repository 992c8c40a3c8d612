/* Before and after a user's function. Lanes past a block's end hold rubbish. */
#include "field/behaviour.h"
#include "neighbours/block.h"

#define ROW(k) (call->rows + (k) * (CHUNK + PADDING))

void begin_call(Call *call, const Hook *hook, const Rule *rule, const Variants *variants,
                const BlockList *list, int dim, double *field, int again) {
    call->first = list->first, call->lanes = list->lanes, call->row_stride = CHUNK + PADDING;
    call->counts = list->counts, call->chosen = list->chosen;
    call->chosen_stride = others_of(list, 1) - others_of(list, 0);
    for (int axis = 0; axis < 3; axis++) {
        if (!again) STORE(field + axis * LANES, axis < dim ? LOAD(ROW(axis)) : SPLAT(0.));
        STORE(ROW(axis), LOAD(field + axis * LANES)), STORE(ROW(PUSH + axis), SPLAT(0.));
    }
    vec speed = SPLAT(variants->motion[0].speed), eta = SPLAT(variants->motion[0].eta);
    for (int lane = 0; variants->species > 1 && lane < list->lanes; lane++) {
        const Motion own = variants->motion[call->kinds[list->first + lane]];
        speed[lane] = own.speed, eta[lane] = own.eta;
    }
    STORE(ROW(SPEED), speed), STORE(ROW(ETA), SELECT(eta < 0, SPLAT(rule->eta), eta));
    for (long k = 0; k < hook->width; k++)
        for (int lane = 0; lane < list->lanes; lane++) {
            const long place = call->ids[list->first + lane] * hook->width + k;
            call->next_memories[place] = call->memories[place];
        }
}

int first_unsound(const Call *call, int dim) {
    truths sound = LOAD(ROW(ETA)) >= 0;
    for (int row = 0; row < ROWS; row++) sound &= absolute(LOAD(ROW(row))) < 1e100;
    if (dim == 2) sound &= (LOAD(ROW(2)) == 0) & (LOAD(ROW(PUSH + 2)) == 0);
    for (int lane = 0; BITS_BELOW(SELECT(sound, SPLAT(1.), SPLAT(0.)), 1.) && lane < call->lanes;
         lane++)
        if (!sound[lane]) return lane;
    return -1;
}
