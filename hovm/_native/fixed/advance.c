/* The turn and the move of the integer path, in single precision. */
#include "fixed/integer_lanes.h"
#include "random.h"

/* A number for each particle of a chunk. Without species, only the first is used. */
typedef float PerParticle[CHUNK + PADDING];
#define PARAMETER(values, i) (values)[per_particle ? (i) : 0]

/* Gives each particle its species' value. */
INLINE void fill_by_species(const Variants *variants, const int32_t *ids, int count,
                            const float *of_species, float *each, const int per_particle) {
    each[0] = of_species[0];
    if (per_particle) {
        for (int i = 0; i < count; i += LANES) {
            *(floats *)(each + i) = by_species(variants, ids + i, of_species);
        }
    }
}

/* The high 32 bits of the noise that double precision draws, times `scale`: centred on 0, or as
 * 31 bits that begin at 0. */
INLINE void draw(uint64_t key, const int32_t *ids, int count, uint32_t stream, const int centred,
                 float scale, float *draws) {
    enum { CHAINS = PADDING / LANES > 1 ? 2 : 1 }; /* independent ones hide each other's latency */

    for (int i = 0; i < count; i += CHAINS * LANES) {
        words a[CHAINS];
        words b[CHAINS];
#pragma GCC unroll 2
        for (int k = 0; k < CHAINS; k++) {
            a[k] = *(const words *)(ids + i + k * LANES);
            b[k] = stream + (words){0};
        }
#define EACH_CHAIN(statement) _Pragma("GCC unroll 2") for (int k = 0; k < CHAINS; k++) statement
        THREEFRY(key, a[k], b[k], EACH_CHAIN);
#undef EACH_CHAIN
#pragma GCC unroll 2
        for (int k = 0; k < CHAINS; k++) {
            words bits = b[k];
            if (!centred) {
                bits = (bits + (1u << 31)) >> 1;
            }
            *(floats *)(draws + i + k * LANES) =
                __builtin_convertvector((ints)bits, floats) * scale;
        }
    }
}

/* To the nearest integer, for a size under 2^22. */
INLINE int32_t round_to_int(float value) {
    const float shifted = value + FLOAT_ROUNDER;
    int32_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    return bits - 0x4b400000; /* the bits of FLOAT_ROUNDER */
}

/* Replaces each kick t, in turns, by cos 2 pi t and sin 2 pi t, both times one positive factor.
 * With tan pi t = rise / run, those are run^2 - rise^2 and 2 rise run. */
INLINE void kicks_to_rotations(int count, float *kick_c, float *kick_s) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float t = kick_c[i] - ((kick_c[i] + FLOAT_ROUNDER) - FLOAT_ROUNDER);
        const float q = t * t;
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
        kick_c[i] = run * run - rise * rise;
        kick_s[i] = 2 * rise * run;
    }
}

/* ln x for 2^-32 <= x <= 1, to 1e-7, by the first terms of the series of `logarithm` in
 * random.h. */
INLINE float short_logarithm(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    const int32_t exponent = (bits - 0x3f3504f3) >> 23; /* splits at the square root of 2 */
    bits -= exponent * (1 << 23);
    memcpy(&x, &bits, sizeof bits);
    const float t = (x - 1) / (x + 1);
    const float q = t * t;
    return t * ((2 + q * (2.f / 3)) + q * q * (2.f / 5 + q * (2.f / 7))) + exponent * 0.69314718f;
}

/* Writes the angle of the step, in turns, into c2: coupling dt e x u + drift + noise normal,
 * with a normal number after Box and Muller. It then sets the field u to the old heading e, so
 * that `turn` rotates that. */
INLINE void langevin_kicks(const Rule *rule, const int32_t *ids, const int32_t *old, int count,
                           uint64_t key, const float *noise, const float *drift, FixedSums *sums,
                           const int per_particle) {
    const float coupling = rule->coupling * rule->dt * TURNS_PER_RADIAN;
    draw(key, ids, count, 0, 0, 0x1p-31f, sums->count);
    draw(key, ids, count, 1, 1, 0x1p-32f, sums->c2);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float c = cosine_of(old[i]) * (1.f / HEADING_ONE);
        const float s = sine_of(old[i]) * (1.f / HEADING_ONE);
        /* cos(2 pi draw) = sin(2 pi a), by its Taylor series. */
        const float a = 0.25f - fabsf(sums->c2[i]);
        const float q = a * a;
        const float cosine =
            a * ((6.2831853f - q * 41.341702f) +
                 q * q * ((81.605249f - q * 76.705860f) + q * q * (42.058694f - q * 15.094643f)));
        const float normal = cosine * sqrtf(-2 * short_logarithm(sums->count[i] + 0x1p-32f));
        sums->c2[i] = coupling * (c * sums->s[i] - s * sums->c[i]) + PARAMETER(drift, i) +
                      PARAMETER(noise, i) * normal;
        sums->c[i] = c;
        sums->s[i] = s;
    }
}

/* Vectorial noise: u = field_share u + noise_share (the kick's unit vector), with field_share
 * in `count`. The old heading stands in for a field of zero. */
INLINE void add_vectorial_noise(const int32_t *old, int count, const float *noise_shares,
                                FixedSums *sums, const int per_particle) {
    const float *kick_c = sums->c2;
    const float *kick_s = sums->s2;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float c = cosine_of(old[i]) * (1.f / HEADING_ONE);
        const float s = sine_of(old[i]) * (1.f / HEADING_ONE);
        const float field_share = sums->count[per_particle ? i : 0];
        const float noise_share = PARAMETER(noise_shares, i);
        float u = sums->c[i];
        float v = sums->s[i];
        const int no_field = u * u + v * v < 1e-24f;
        u = no_field ? c : u;
        v = no_field ? s : v;
        const float noise = noise_share / sqrtf(kick_c[i] * kick_c[i] + kick_s[i] * kick_s[i]);
        u = field_share * u + noise * kick_c[i];
        v = field_share * v + noise * kick_s[i];
        sums->c[i] = u * u + v * v > 1e-30f ? u : c;
        sums->s[i] = u * u + v * v > 1e-30f ? v : s;
    }
}

/* The new heading is the direction of the field, rotated by (c2, s2) if `kicked`. */
INLINE void turn(const int32_t *old, int32_t *turned, int count, const FixedSums *sums,
                 const int kicked) {
    const float *kick_c = sums->c2;
    const float *kick_s = sums->s2;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float c = cosine_of(old[i]) * (1.f / HEADING_ONE);
        const float s = sine_of(old[i]) * (1.f / HEADING_ONE);
        float u = sums->c[i];
        float v = sums->s[i];
        const int no_field = kicked && u * u + v * v < 1e-24f;
        u = no_field ? c : u;
        v = no_field ? s : v;
        const float new_c = kicked ? u * kick_c[i] - v * kick_s[i] : u;
        const float new_s = kicked ? u * kick_s[i] + v * kick_c[i] : v;
        const float scale = HEADING_ONE / sqrtf(new_c * new_c + new_s * new_s);
        turned[i] = two_halves(round_to_int(scale * new_c), round_to_int(scale * new_s));
    }
}

/* to = from + speed dt heading along one axis, wrapped into the box. A wall mirrors the
 * position, and `turned`, the new heading. */
INLINE void move(const Rule *rule, const Variants *variants, const int32_t *ids,
                 const int32_t *from, const int32_t *heading, int32_t side, double length, int wall,
                 int count, int32_t *to, int32_t *turned, const int along_y,
                 const int per_particle) {
#define COMPONENT (along_y ? sine_of(heading[i]) : cosine_of(heading[i]))
    const uint32_t period = (uint32_t)side << wall; /* twice the side, with a wall */
    double strides[MOST_SPECIES];
    double longest = 0;
    float of_species[MOST_SPECIES] = {0};
    for (int k = 0; k < variants->species_count; k++) {
        strides[k] = variants->motion[k].speed * rule->dt * side / length;
        of_species[k] = strides[k] / HEADING_ONE;
        longest = MAX(longest, strides[k]);
    }
    if (longest < MIN(0.5 * side, 4e6)) {
        PerParticle per_unit;
        fill_by_species(variants, ids, count, of_species, per_unit, per_particle);
#pragma omp simd
        for (int i = 0; i < count; i++) {
            const uint32_t x = from[i] + round_to_int(PARAMETER(per_unit, i) * COMPONENT);
            to[i] = MIN(MIN(x, x + period), x - period); /* unsigned: one of them is in range */
        }
    } else {
        for (int i = 0; i < count; i++) {
            const double stride = strides[species_of(variants, ids[i])];
            const double x = fmod(from[i] + rint(stride / HEADING_ONE * COMPONENT), period);
            to[i] = x < 0 ? x + period : x;
        }
    }
#undef COMPONENT
    if (!wall) return;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const int32_t c = cosine_of(turned[i]);
        const int32_t s = sine_of(turned[i]);
        const int32_t beyond = to[i] >= side;
#define MIRRORED (along_y ? two_halves(c, -s) : two_halves(-c, s))
        turned[i] = !beyond ? turned[i] : MIRRORED;
#undef MIRRORED
        to[i] = beyond ? (int32_t)(period - 1 - to[i]) : to[i];
    }
}

/* One chunk: it draws the noise, turns each heading by the field in `sums`, and moves along
 * each axis. Angles are in turns. */
INLINE void turn_and_move(const FixedGrid *grid, const Rule *rule, const Variants *variants,
                          const FixedFlock from, const FixedFlock to, int count, uint64_t key,
                          FixedSums *sums, const int per_particle) {
    float noises[MOST_SPECIES] = {0};
    float drifts[MOST_SPECIES] = {0};
    float field_shares[MOST_SPECIES] = {0};
    int chiral = 0;
    for (int k = 0; k < variants->species_count; k++) {
        const Motion motion = variants->motion[k];
        const double eta = motion.eta < 0 ? rule->eta : motion.eta;
        const double drift = motion.chirality * rule->dt * TURNS_PER_RADIAN;
        noises[k] = rule->vectorial ? MIN(eta, 1) : eta * sqrt(rule->dt) * TURNS_PER_RADIAN;
        field_shares[k] = 1 / MAX(eta, 1);
        drifts[k] = drift - rint(drift);
        chiral |= drift != 0;
    }
    PerParticle noise;
    PerParticle drift;
    fill_by_species(variants, from.id, count, noises, noise, per_particle);
    fill_by_species(variants, from.id, count, drifts, drift, per_particle);
    if (variants->langevin) {
        langevin_kicks(rule, from.id, from.heading, count, key, noise, drift, sums, per_particle);
    } else {
        /* In the plainest case, the draw is scaled by the noise at once. */
        const int plain_noise = !(per_particle | chiral | rule->vectorial);
        draw(key, from.id, count, 0, 1, (plain_noise ? noise[0] : 1) * 0x1p-32f, sums->c2);
        if (rule->vectorial) {
            kicks_to_rotations(count, sums->c2, sums->s2);
            fill_by_species(variants, from.id, count, field_shares, sums->count, per_particle);
            add_vectorial_noise(from.heading, count, noise, sums, per_particle);
            for (int i = 0; chiral && i < count; i++) {
                sums->c2[i] = PARAMETER(drift, i);
            }
        } else if (!plain_noise) {
#pragma omp simd
            for (int i = 0; i < count; i++) {
                sums->c2[i] = PARAMETER(noise, i) * sums->c2[i] + PARAMETER(drift, i);
            }
        }
    }
    if (rule->vectorial && !chiral) {
        turn(from.heading, to.heading, count, sums, 0);
    } else {
        kicks_to_rotations(count, sums->c2, sums->s2);
        turn(from.heading, to.heading, count, sums, 1);
    }
    const int32_t *steering = rule->move_old ? from.heading : to.heading;
    move(rule, variants, from.id, from.x, steering, grid->side_x, grid->lx, grid->wall_x, count,
         to.x, to.heading, 0, per_particle);
    move(rule, variants, from.id, from.y, steering, grid->side_y, grid->ly, grid->wall_y, count,
         to.y, to.heading, 1, per_particle);
    memcpy(to.id, from.id, (size_t)count * sizeof(int32_t));
}

/* The part of a flock that begins at particle i. */
INLINE FixedFlock from_particle(const FixedFlock *flock, long i) {
    return (FixedFlock){flock->x + i, flock->y + i, flock->heading + i, flock->id + i};
}

/* Turns and moves one chunk by the field in `sums`, whose other arrays are scratch space. */
void fixed_advance(const FixedGrid *grid, const Rule *rule, const Variants *variants,
                   const FixedFlock *from, const FixedFlock *to, int start, int stop,
                   uint64_t step_key, FixedSums *sums) {
    const FixedFlock old = from_particle(from, start);
    const FixedFlock new = from_particle(to, start);
    if (variants->species_count > 1) {
        turn_and_move(grid, rule, variants, old, new, stop - start, step_key, sums, 1);
    } else {
        turn_and_move(grid, rule, variants, old, new, stop - start, step_key, sums, 0);
    }
}

/* The exact sums of one chunk's headings; with `nematic`, then of cos^2 and cos sin. */
void sum_fixed_headings(const FixedFlock *flock, int start, int stop, int nematic, double *total) {
    const int32_t *heading = flock->heading;
    int32_t x = 0;
    int32_t y = 0;
#pragma omp simd reduction(+ : x, y)
    for (int i = start; i < stop; i++) {
        x += cosine_of(heading[i]);
        y += sine_of(heading[i]);
    }
    total[0] = x;
    total[1] = y;
    if (!nematic) return;
    x = 0;
    y = 0;
#pragma omp simd reduction(+ : x, y)
    for (int i = start; i < stop; i++) {
        const int32_t c = cosine_of(heading[i]);
        const int32_t s = sine_of(heading[i]);
        x += DOUBLE_COSINE(c, s);
        y += DOUBLE_SINE(c, s);
    }
    /* Into the headings' unit, within 1e-7, by a factor so short that all sums stay exact. */
    const double half = 0.5 + 0x1p-13;
    total[2] = (stop - start) * (HEADING_ONE / 2) + half * x;
    total[3] = half * y;
}
