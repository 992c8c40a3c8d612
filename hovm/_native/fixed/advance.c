/* From the integer sums to the field, the turn and the move, in single precision. */
#include "fixed/integer_lanes.h"
#include "random.h"

/* Replaces the sums c and s by the field, or by zero where that is lost in rounding. */
void fixed_field(const Rule *rule, const FixedFlock *flock, int start, int stop, FixedSums *sums) {
    const int32_t *heading = flock->heading + start;
    const float unit = 1.f / HEADING_ONE, second_unit = 1 / SECOND_HARMONIC_ONE;
    const float alpha = rule->alpha, weight = rule->triad_weight * (1 - rule->alpha);
    const float self = !rule->self_in_triads;
#pragma omp simd
    for (int i = 0; i < stop - start; i++) {
        const float c = cosine_of(heading[i]) * unit, s = sine_of(heading[i]) * unit;
        const float all_c = sums->c[i] * unit, all_s = sums->s[i] * unit;
        const float k = sums->count[i], m = k - self, sx = all_c - self * c, sy = all_s - self * s;
        const float qc = sums->c2[i] * second_unit, qs = sums->s2[i] * second_unit;
        /* Twice (S.e) S - M e, where 2 M e = k e + Q conj(e), less 2 e if i is left out. */
        const float along = 2 * (sx * c + sy * s), own = m - self;
        const float hx = along * sx - own * c - (qc * c + qs * s);
        const float hy = along * sy - own * s - (qs * c - qc * s);
        const int lost = (m < 2) | (hx * hx + hy * hy < 1e-8f * m * m);
        const float share = alpha / k, scale = lost ? 0 : weight / (m * (m - 1));
        sums->c[i] = share * all_c + scale * hx, sums->s[i] = share * all_s + scale * hy;
    }
}

/* The high 32 bits of the noise that double precision draws, in turns of the circle. */
INLINE void draw_kicks(uint64_t key, const int32_t *ids, int count, float turns, float *kicks) {
    enum { CHAINS = PADDING / LANES > 1 ? 2 : 1 }; /* independent ones hide each other's latency */
    for (int i = 0; i < count; i += CHAINS * LANES) {
        words a[CHAINS], b[CHAINS];
#pragma GCC unroll 2
        for (int k = 0; k < CHAINS; k++)
            a[k] = *(const words *)(ids + i + k * LANES), b[k] = (words){0};
#define EACH_CHAIN(statement) _Pragma("GCC unroll 2") for (int k = 0; k < CHAINS; k++) statement
        THREEFRY(key, a[k], b[k], EACH_CHAIN);
        EACH_CHAIN(*(floats *)(kicks + i + k * LANES) =
                       __builtin_convertvector((ints)b[k], floats) * (turns * 0x1p-32f));
#undef EACH_CHAIN
    }
}

/* To the nearest integer, for a size under 2^22. */
INLINE int32_t nearest(float value) {
    const float shifted = value + 0x1.8p23f;
    int32_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    return bits - 0x4b400000;
}

/* Replaces each kick by its cosine and sine, both times one positive factor. */
INLINE void rotations(int count, float *kick_c, float *kick_s) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float t = kick_c[i] - ((kick_c[i] + 0x1.8p23f) - 0x1.8p23f), q = t * t;
        /* The two halves of a Pade approximant of tan(pi t), good to 1e-8 */
#define PI2 9.869604401089358
        const float rise =
            t * ((3.14159265358979f + q * (float)(-3.14159265358979 * PI2 * 17325 / 135135)) +
                 q * q *
                     ((float)(3.14159265358979 * PI2 * PI2 * 378 / 135135) +
                      q * (float)(-3.14159265358979 * PI2 * PI2 * PI2 / 135135)));
        const float run =
            (1 + q * (float)(-PI2 * 62370 / 135135)) +
            q * q *
                ((float)(PI2 * PI2 * 3150 / 135135) + q * (float)(-PI2 * PI2 * PI2 * 28 / 135135));
#undef PI2
        kick_c[i] = run * run - rise * rise, kick_s[i] = 2 * rise * run;
    }
}

INLINE void turn(const Rule *rule, const int32_t *old, int32_t *turned, int count,
                 const FixedSums *sums, const int vectorial) {
    const float *kick_c = sums->c2, *kick_s = sums->s2;
    const float field_share = 1 / MAX(rule->eta, 1), noise_share = MIN(rule->eta, 1);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float c = cosine_of(old[i]) * (1.f / HEADING_ONE),
                    s = sine_of(old[i]) * (1.f / HEADING_ONE);
        float u = sums->c[i], v = sums->s[i];
        const int no_field = u * u + v * v < 1e-24f;
        u = no_field ? c : u, v = no_field ? s : v;
        float new_c = u * kick_c[i] - v * kick_s[i], new_s = u * kick_s[i] + v * kick_c[i];
        if (vectorial) {
            const float noise = noise_share / sqrtf(kick_c[i] * kick_c[i] + kick_s[i] * kick_s[i]);
            u = field_share * u + noise * kick_c[i], v = field_share * v + noise * kick_s[i];
            new_c = u * u + v * v > 1e-30f ? u : c, new_s = u * u + v * v > 1e-30f ? v : s;
        }
        const float scale = HEADING_ONE / sqrtf(new_c * new_c + new_s * new_s);
        turned[i] = two_halves(nearest(scale * new_c), nearest(scale * new_s));
    }
}

INLINE void move(const int32_t *from, const int32_t *heading, double stride, int32_t side,
                 int count, int32_t *to, const int along_y) {
#define COMPONENT (along_y ? sine_of(heading[i]) : cosine_of(heading[i]))
    const float per_unit = stride / HEADING_ONE;
    if (stride < MIN(0.5 * side, 4e6)) {
#pragma omp simd
        for (int i = 0; i < count; i++) {
            const uint32_t x = from[i] + nearest(per_unit * COMPONENT);
            to[i] = MIN(MIN(x, x + side), x - side); /* unsigned: one of them is in the box */
        }
    } else {
        for (int i = 0; i < count; i++) {
            const double x = fmod(from[i] + rint(stride / HEADING_ONE * COMPONENT), side);
            to[i] = x < 0 ? x + side : x;
        }
    }
#undef COMPONENT
}

/* Turns and moves one chunk by the field in `sums`, whose other arrays are scratch space. */
void fixed_advance(const FixedGrid *grid, const Rule *rule, const FixedFlock *from,
                   const FixedFlock *to, int start, int stop, uint64_t step_key, FixedSums *sums) {
    const int count = stop - start;
    const float turns = rule->vectorial ? 1 : rule->eta * 0.15915494309189535;
    draw_kicks(step_key, from->id + start, count, turns, sums->c2);
    rotations(count, sums->c2, sums->s2);
    if (rule->vectorial) turn(rule, from->heading + start, to->heading + start, count, sums, 1);
    else turn(rule, from->heading + start, to->heading + start, count, sums, 0);
    const int32_t *steering = (rule->move_old ? from : to)->heading + start;
    move(from->x + start, steering, grid->stride_x, grid->side_x, count, to->x + start, 0);
    move(from->y + start, steering, grid->stride_y, grid->side_y, count, to->y + start, 1);
    memcpy(to->id + start, from->id + start, (size_t)count * sizeof(int32_t));
}

/* The exact sums of one chunk's headings; with `nematic`, then of cos^2 and cos sin. */
void sum_fixed_headings(const FixedFlock *flock, int start, int stop, int nematic, double *total) {
    const int32_t *heading = flock->heading;
    int32_t x = 0, y = 0;
#pragma omp simd reduction(+ : x, y)
    for (int i = start; i < stop; i++) x += cosine_of(heading[i]), y += sine_of(heading[i]);
    total[0] = x, total[1] = y;
    if (!nematic) return;
    x = y = 0;
#pragma omp simd reduction(+ : x, y)
    for (int i = start; i < stop; i++) {
        const int32_t c = cosine_of(heading[i]), s = sine_of(heading[i]);
        x += DOUBLE_COSINE(c, s), y += DOUBLE_SINE(c, s);
    }
    /* Into the headings' unit, within 1e-7, by a factor so short that all sums stay exact. */
    const double half = 0.5 + 0x1p-13;
    total[2] = (stop - start) * (HEADING_ONE / 2) + half * x, total[3] = half * y;
}
