/* The turn and the move of the floating-point paths. */
#include "advance/advance.h"
#include "random.h"

/* The parameters of each particle of a chunk. They differ only with species or a behaviour, and
 * the functions below are then compiled with `per_particle`. Otherwise only the first is used. */
typedef struct {
    double eta[CHUNK];
    double speed[CHUNK];
    double chirality[CHUNK];
} Motions;

#define PARAMETER(name, i) (motions->name[per_particle ? (i) : 0])

/* A number for each particle, uniform in (-1/2, 1/2). */
INLINE void draw(uint64_t key, const int32_t *id, int count, uint32_t stream, double *draws) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        draws[i] = centred_uniform(key, (uint32_t)id[i], stream);
    }
}

/* Replaces the draws in `kick` by the angle of the step, in turns:
 * dt (coupling e x u + chirality) + eta sqrt(dt) normal.
 * It then sets u to the old heading e, so that turn_in_plane rotates that. */
INLINE void langevin_kicks(const Rule *rule, const Motions *motions, const Flock from, int count,
                           Fields u, double *kick, const double *second_draw,
                           const int per_particle) {
    const double dt = rule->dt;
    const double root_dt = sqrt(dt);
    const double coupling = rule->coupling;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const double normal = normal_from(kick[i], second_draw[i]);
        const double torque = coupling * (from.c[i] * u[1][i] - from.s[i] * u[0][i]);
        const double angle =
            dt * (torque + PARAMETER(chirality, i)) + PARAMETER(eta, i) * root_dt * normal;
        kick[i] = MAX(MIN(angle * TURNS_PER_RADIAN, 0x1p40), -0x1p40); /* unit_vector's range */
        u[0][i] = from.c[i];
        u[1][i] = from.s[i];
    }
}

/* Replaces each draw xi in `kick` by the angle eta xi + chirality, in turns. */
INLINE void angular_kicks(const Motions *motions, int count, double *kick, const int per_particle) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        /* Past 2^30 turns the kick is uniform on the circle to 1e-9, and rounding would ruin it. */
        const double spread = PARAMETER(eta, i) * TURNS_PER_RADIAN;
        kick[i] =
            (spread > 0x1p30 ? 1 : spread) * kick[i] + PARAMETER(chirality, i) * TURNS_PER_RADIAN;
    }
}

/* The new heading is the direction of the field rotated by the kick. With vectorial noise it is
 * that of field + eta (cos kick, sin kick). The old heading stands in for a field of zero. */
INLINE void turn_in_plane(const Rule *rule, const Motions *motions, const Flock from,
                          const Flock to, int count, Fields field, const double *kick,
                          const int vectorial, const int per_particle) {
    const double no_field2 = rule->no_field * rule->no_field;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double kick_c;
        double kick_s;
        double u = field[0][i];
        double v = field[1][i];
        const double c = from.c[i];
        const double s = from.s[i];
        const double strength2 = u * u + v * v;
        unit_vector(kick[i], &kick_c, &kick_s);
        u = strength2 < no_field2 ? c : u;
        v = strength2 < no_field2 ? s : v;
        double new_c = u * kick_c - v * kick_s;
        double new_s = u * kick_s + v * kick_c;
        if (vectorial) {
            /* Both are divided by max(eta, 1), so that a huge eta cannot overflow. */
            const double field_share = 1 / MAX(PARAMETER(eta, i), 1);
            const double noise_share = MIN(PARAMETER(eta, i), 1);
            u = field_share * u + noise_share * kick_c;
            v = field_share * v + noise_share * kick_s;
            new_c = u * u + v * v > 0 ? u : c;
            new_s = u * u + v * v > 0 ? v : s;
        }
        const double norm = 1 / sqrt(new_c * new_c + new_s * new_s);
        to.c[i] = norm * new_c;
        to.s[i] = norm * new_s;
    }
}

/* Rotates the new headings by their chirality. */
INLINE void add_chirality(const Motions *motions, const Flock to, int count,
                          const int per_particle) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double turn_c;
        double turn_s;
        unit_vector(PARAMETER(chirality, i) * TURNS_PER_RADIAN, &turn_c, &turn_s);
        const double c = to.c[i];
        const double s = to.s[i];
        to.c[i] = c * turn_c - s * turn_s;
        to.s[i] = c * turn_s + s * turn_c;
    }
}

/* The new heading is uniform within the angle eta / 2 of the field. With vectorial noise it is
 * the direction of field + eta (a, b, c), where that is uniform on the sphere. `down` and
 * `around` are the two draws. */
INLINE void turn_in_space(const Rule *rule, const Motions *motions, const Flock from,
                          const Flock to, int count, Fields u, const double *down,
                          const double *around, const int vectorial, const int per_particle) {
    const double no_field2 = rule->no_field * rule->no_field;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double x = u[0][i];
        double y = u[1][i];
        double z = u[2][i];
        double a;
        double b;
        double c;
        double cosine;
        double sine = 1;
        const int weak = x * x + y * y + z * z < no_field2;
        const double old_x = from.c[i];
        const double old_y = from.s[i];
        const double old_z = from.ez[i];
        const double eta = PARAMETER(eta, i);
        x = weak ? old_x : x;
        y = weak ? old_y : y;
        z = weak ? old_z : z;
        if (!vectorial) {
            unit_vector(MIN(eta * TURNS_PER_RADIAN, 1) / 4, &cosine, &sine);
        }
        /* The depth of the cap is 1 - cos(eta / 2) = 2 sin^2(eta / 4). */
        point_on_cap(MIN(2 * sine * sine, 2), down[i], around[i], &a, &b, &c);
        if (vectorial) {
            const double field_share = 1 / MAX(eta, 1);
            const double noise_share = MIN(eta, 1);
            x = field_share * x + noise_share * a;
            y = field_share * y + noise_share * b;
            z = field_share * z + noise_share * c;
            const int cancelled = !(x * x + y * y + z * z > 0);
            x = cancelled ? old_x : x;
            y = cancelled ? old_y : y;
            z = cancelled ? old_z : z;
        } else {
            /* Reflect (a, b, c) in the mirror that takes the further pole to the field's
             * direction (a Householder reflection). (x, y, z) becomes the mirror's normal. */
            const double unit = 1 / sqrt(x * x + y * y + z * z);
            const double pole = z < 0 ? 1 : -1;
            x *= unit;
            y *= unit;
            z = z * unit - pole;
            c *= pole;
            const double projection = (x * a + y * b + z * c) / (-pole * z);
            x = a - projection * x;
            y = b - projection * y;
            z = c - projection * z;
        }
        const double norm = 1 / sqrt(x * x + y * y + z * z);
        to.c[i] = norm * x;
        to.s[i] = norm * y;
        to.ez[i] = norm * z;
    }
}

/* to = from + speed dt heading along one axis, wrapped into the box. A wall mirrors the
 * position, and `turned`, the new heading. */
INLINE void move(const double *from, const double *heading, const Motions *motions, double dt,
                 double fastest, double side, int wall, int count, double *to, double *turned,
                 const int per_particle) {
    const double period = wall ? 2 * side : side;
    const double inside = side * (1 - 0x1p-53);
    if (fastest * dt < 0.5 * side) {
#pragma omp simd
        for (int i = 0; i < count; i++) {
            to[i] = wrap_once(from[i] + PARAMETER(speed, i) * dt * heading[i], period);
        }
    } else {
        for (int i = 0; i < count; i++) {
            to[i] =
                wrap_once(fmod(from[i] + PARAMETER(speed, i) * dt * heading[i], period), period);
        }
    }
    if (!wall) return;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const double x = to[i];
        const double mirrored = x > side ? period - x : x;
        turned[i] = x > side ? -turned[i] : turned[i];
        to[i] = MIN(mirrored, inside);
    }
}

/* Under a behaviour: leaves each particle's whole velocity along an axis in `push`, and returns
 * the largest. */
INLINE double add_pushes(const Variants *variants, const double *heading, const double *speed,
                         const int32_t *id, int count, int axis, double dt, double *push) {
    double fastest = 0;
#pragma omp simd reduction(max : fastest)
    for (int i = 0; i < count; i++) {
        push[i] += speed[i] * heading[i];
        fastest = MAX(fastest, fabs(push[i]));
    }
    for (int i = 0; variants->travelled[0] && i < count; i++) {
        const long place = 3L * id[i] + axis;
        variants->travelled[1][place] = variants->travelled[0][place] + dt * push[i];
    }
    return fastest;
}

/* The part of a flock that begins at particle i. */
INLINE Flock from_particle(const Flock *flock, long i) {
    return (Flock){flock->x + i,
                   flock->y + i,
                   flock->c + i,
                   flock->s + i,
                   flock->id + i,
                   flock->z ? flock->z + i : NULL,
                   flock->z ? flock->ez + i : NULL};
}

/* One chunk: it draws the noise, turns each heading by its field u, and moves along each axis. */
INLINE void turn_and_move(const Space *space, const Rule *rule, const Variants *variants,
                          const Flock from, const Flock to, int count, uint64_t step_key, Fields u,
                          const int per_particle) {
    Motions all_motions;
    Motions *const motions = &all_motions;
    double fastest = 0;
    double kick[CHUNK];
    double second_draw[CHUNK];
    int chiral = 0;
    for (int k = 0; k < variants->species_count; k++) {
        fastest = MAX(fastest, variants->motion[k].speed);
        chiral |= variants->motion[k].chirality != 0;
    }
    for (int i = 0; i < (per_particle ? count : 1); i++) {
        const Motion motion = variants->motion[species_of(variants, from.id[i])];
        motions->eta[i] = motion.eta < 0 ? rule->eta : motion.eta;
        motions->speed[i] = motion.speed;
        motions->chirality[i] = motion.chirality;
    }
    const int has_behaviour = per_particle && variants->has_behaviour;
    for (int i = 0; has_behaviour && i < count; i++) {
        motions->eta[i] = u[ETA][i];
        motions->speed[i] = 1;
    }
    draw(step_key, from.id, count, 0, kick);
    if (space->dim == 3 || variants->langevin) {
        draw(step_key, from.id, count, 1, second_draw);
    }
    if (space->dim == 3 && rule->vectorial) {
        turn_in_space(rule, motions, from, to, count, u, kick, second_draw, 1, per_particle);
    } else if (space->dim == 3) {
        turn_in_space(rule, motions, from, to, count, u, kick, second_draw, 0, per_particle);
    } else if (rule->vectorial) {
        turn_in_plane(rule, motions, from, to, count, u, kick, 1, per_particle);
        if (chiral) {
            add_chirality(motions, to, count, per_particle);
        }
    } else {
        if (variants->langevin) {
            langevin_kicks(rule, motions, from, count, u, kick, second_draw, per_particle);
        } else {
            angular_kicks(motions, count, kick, per_particle);
        }
        turn_in_plane(rule, motions, from, to, count, u, kick, 0, per_particle);
    }
    for (int axis = 0; axis < space->dim; axis++) {
        const double *velocity = heading_of(rule->move_old ? &from : &to, axis);
        if (has_behaviour) {
            fastest = add_pushes(variants, velocity, u[SPEED], from.id, count, axis, rule->dt,
                                 u[PUSH + axis]);
            velocity = u[PUSH + axis];
        }
        move(position_of(&from, axis), velocity, motions, rule->dt, fastest, space->side[axis],
             space->wall[axis], count, position_of(&to, axis), heading_of(&to, axis), per_particle);
    }
    memcpy(to.id, from.id, (size_t)count * sizeof(int32_t));
}

void advance(const Space *space, const Rule *rule, const Variants *variants, const Flock *from,
             const Flock *to, int start, int stop, uint64_t step_key, Fields u) {
    const Flock old = from_particle(from, start);
    const Flock new = from_particle(to, start);
    if (variants->species_count > 1 || variants->has_behaviour) {
        turn_and_move(space, rule, variants, old, new, stop - start, step_key, u, 1);
    } else {
        turn_and_move(space, rule, variants, old, new, stop - start, step_key, u, 0);
    }
}

void sum_headings(const Flock *flock, int start, int stop, int nematic, double *total) {
    const int count = stop - start;
    const int dim = flock->z ? 3 : 2;
    for (int axis = 0; axis < dim; axis++) {
        *total++ = sum_by_eights(heading_of(flock, axis) + start, 0, count);
    }
    /* The axes of xx, xy, yy, xz and yz. */
    static const int pairs[5][2] = {{0, 0}, {0, 1}, {1, 1}, {0, 2}, {1, 2}};
    double products[CHUNK];
    for (int k = 0; nematic && k < (dim == 3 ? 5 : 2); k++) {
        const double *a = heading_of(flock, pairs[k][0]) + start;
        const double *b = heading_of(flock, pairs[k][1]) + start;
#pragma omp simd
        for (int i = 0; i < count; i++) {
            products[i] = a[i] * b[i];
        }
        *total++ = sum_by_eights(products, 0, count);
    }
}
