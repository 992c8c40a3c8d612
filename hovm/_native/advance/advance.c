/* The turn and the move of the floating-point paths. */
#include "advance/advance.h"
#include "random.h"

#define PER_TURN 0.15915494309189535

/* Each particle's own parameters. Without species or a behaviour, only the first of each array is
 * used. */
typedef struct {
    double eta[CHUNK], speed[CHUNK], chirality[CHUNK];
} Motions;
#define OWN(name, i) (motions->name[several ? (i) : 0])

INLINE void draw(uint64_t key, const int32_t *id, int count, uint32_t stream, double *draws) {
#pragma omp simd
    for (int i = 0; i < count; i++) draws[i] = centred_uniform(key, (uint32_t)id[i], stream);
}

/* Turns the two draws into the whole turn, and points the field along the old heading. */
INLINE void langevin_kicks(const Rule *rule, const Motions *motions, const Flock from, int count,
                           Fields u, double *kick, const double *second, const int several) {
    const double dt = rule->dt, root_dt = sqrt(dt), coupling = rule->coupling;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const double normal = normal_from(kick[i], second[i]);
        const double torque = coupling * (from.c[i] * u[1][i] - from.s[i] * u[0][i]);
        const double angle = dt * (torque + OWN(chirality, i)) + OWN(eta, i) * root_dt * normal;
        kick[i] = MAX(MIN(angle * PER_TURN, 0x1p40), -0x1p40); /* unit_vector's range */
        u[0][i] = from.c[i], u[1][i] = from.s[i];
    }
}

INLINE void angular_kicks(const Motions *motions, int count, double *kick, const int several) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        /* Past 2^30 turns the kick is uniform on the circle to 1e-9, and rounding would ruin it. */
        const double spread = OWN(eta, i) * PER_TURN;
        kick[i] = (spread > 0x1p30 ? 1 : spread) * kick[i] + OWN(chirality, i) * PER_TURN;
    }
}

INLINE void turn_in_plane(const Rule *rule, const Motions *motions, const Flock from,
                          const Flock to, int count, Fields field, const double *kick,
                          const int vectorial, const int several) {
    const double no_field2 = rule->no_field * rule->no_field;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double kick_c, kick_s, u = field[0][i], v = field[1][i];
        const double c = from.c[i], s = from.s[i], strength2 = u * u + v * v;
        unit_vector(kick[i], &kick_c, &kick_s);
        u = strength2 < no_field2 ? c : u, v = strength2 < no_field2 ? s : v;
        double new_c = u * kick_c - v * kick_s, new_s = u * kick_s + v * kick_c;
        if (vectorial) {
            const double field_share = 1 / MAX(OWN(eta, i), 1), noise_share = MIN(OWN(eta, i), 1);
            u = field_share * u + noise_share * kick_c, v = field_share * v + noise_share * kick_s;
            new_c = u * u + v * v > 0 ? u : c, new_s = u * u + v * v > 0 ? v : s;
        }
        const double norm = 1 / sqrt(new_c * new_c + new_s * new_s);
        to.c[i] = norm * new_c, to.s[i] = norm * new_s;
    }
}

INLINE void add_chirality(const Motions *motions, const Flock to, int count, const int several) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double turn_c, turn_s;
        unit_vector(OWN(chirality, i) * PER_TURN, &turn_c, &turn_s);
        const double c = to.c[i], s = to.s[i];
        to.c[i] = c * turn_c - s * turn_s, to.s[i] = c * turn_s + s * turn_c;
    }
}

INLINE void turn_in_space(const Rule *rule, const Motions *motions, const Flock from,
                          const Flock to, int count, Fields u, const double *down,
                          const double *around, const int vectorial, const int several) {
    const double no_field2 = rule->no_field * rule->no_field;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double x = u[0][i], y = u[1][i], z = u[2][i], a, b, c, cosine, sine = 1;
        const int weak = x * x + y * y + z * z < no_field2;
        const double old_x = from.c[i], old_y = from.s[i], old_z = from.ez[i], eta = OWN(eta, i);
        x = weak ? old_x : x, y = weak ? old_y : y, z = weak ? old_z : z;
        if (!vectorial) unit_vector(MIN(eta * PER_TURN, 1) / 4, &cosine, &sine);
        point_on_cap(MIN(2 * sine * sine, 2), down[i], around[i], &a, &b, &c);
        if (vectorial) {
            const double field_share = 1 / MAX(eta, 1), noise_share = MIN(eta, 1);
            x = field_share * x + noise_share * a, y = field_share * y + noise_share * b;
            z = field_share * z + noise_share * c;
            const int cancelled = !(x * x + y * y + z * z > 0);
            x = cancelled ? old_x : x, y = cancelled ? old_y : y, z = cancelled ? old_z : z;
        } else { /* the mirror that takes the further pole to the field's direction */
            const double unit = 1 / sqrt(x * x + y * y + z * z), pole = z < 0 ? 1 : -1;
            x *= unit, y *= unit, z = z * unit - pole, c *= pole;
            const double twice = (x * a + y * b + z * c) / (-pole * z);
            x = a - twice * x, y = b - twice * y, z = c - twice * z;
        }
        const double norm = 1 / sqrt(x * x + y * y + z * z);
        to.c[i] = norm * x, to.s[i] = norm * y, to.ez[i] = norm * z;
    }
}

/* Along one axis. A wall mirrors the position, and `turned`, the new heading. */
INLINE void move(const double *from, const double *heading, const Motions *motions, double dt,
                 double fastest, double side, int wall, int count, double *to, double *turned,
                 const int several) {
    const double period = wall ? 2 * side : side, inside = side * (1 - 0x1p-53);
    if (fastest * dt < 0.5 * side) {
#pragma omp simd
        for (int i = 0; i < count; i++)
            to[i] = wrap_once(from[i] + OWN(speed, i) * dt * heading[i], period);
    } else {
        for (int i = 0; i < count; i++)
            to[i] = wrap_once(fmod(from[i] + OWN(speed, i) * dt * heading[i], period), period);
    }
    if (!wall) return;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const double x = to[i], mirrored = x > side ? period - x : x;
        turned[i] = x > side ? -turned[i] : turned[i], to[i] = MIN(mirrored, inside);
    }
}

/* Under a behaviour: leaves each particle's whole velocity along an axis in `push`, and returns
 * the largest. */
INLINE double add_pushes(const Variants *variants, const double *heading, const double *speed,
                         const int32_t *id, int count, int axis, double dt, double *push) {
    double fastest = 0;
#pragma omp simd reduction(max : fastest)
    for (int i = 0; i < count; i++)
        push[i] += speed[i] * heading[i], fastest = MAX(fastest, fabs(push[i]));
    for (int i = 0; variants->travelled[0] && i < count; i++) {
        const long place = 3L * id[i] + axis;
        variants->travelled[1][place] = variants->travelled[0][place] + dt * push[i];
    }
    return fastest;
}

INLINE Flock from_particle(const Flock *flock, long i) {
    return (Flock){flock->x + i,
                   flock->y + i,
                   flock->c + i,
                   flock->s + i,
                   flock->id + i,
                   flock->z ? flock->z + i : NULL,
                   flock->z ? flock->ez + i : NULL};
}

INLINE void turn_and_move(const Space *space, const Rule *rule, const Variants *variants,
                          const Flock from, const Flock to, int count, uint64_t step_key, Fields u,
                          const int several) {
    Motions all_motions, *const motions = &all_motions;
    double fastest = 0, kick[CHUNK], second[CHUNK];
    int chiral = 0;
    for (int k = 0; k < variants->species; k++)
        fastest = MAX(fastest, variants->motion[k].speed),
        chiral |= variants->motion[k].chirality != 0;
    for (int i = 0; i < (several ? count : 1); i++) {
        const Motion own = variants->motion[species_of(variants, from.id[i])];
        motions->eta[i] = own.eta < 0 ? rule->eta : own.eta;
        motions->speed[i] = own.speed, motions->chirality[i] = own.chirality;
    }
    const int behaves = several && variants->has_behaviour;
    for (int i = 0; behaves && i < count; i++) motions->eta[i] = u[ETA][i], motions->speed[i] = 1;
    draw(step_key, from.id, count, 0, kick);
    if (space->dim == 3 || variants->langevin) draw(step_key, from.id, count, 1, second);
    if (space->dim == 3 && rule->vectorial) {
        turn_in_space(rule, motions, from, to, count, u, kick, second, 1, several);
    } else if (space->dim == 3) {
        turn_in_space(rule, motions, from, to, count, u, kick, second, 0, several);
    } else if (rule->vectorial) {
        turn_in_plane(rule, motions, from, to, count, u, kick, 1, several);
        if (chiral) add_chirality(motions, to, count, several);
    } else {
        if (variants->langevin)
            langevin_kicks(rule, motions, from, count, u, kick, second, several);
        else angular_kicks(motions, count, kick, several);
        turn_in_plane(rule, motions, from, to, count, u, kick, 0, several);
    }
    for (int axis = 0; axis < space->dim; axis++) {
        const double *way = heading_of(rule->move_old ? &from : &to, axis);
        if (behaves) {
            fastest =
                add_pushes(variants, way, u[SPEED], from.id, count, axis, rule->dt, u[PUSH + axis]);
            way = u[PUSH + axis];
        }
        move(position_of(&from, axis), way, motions, rule->dt, fastest, space->side[axis],
             space->wall[axis], count, position_of(&to, axis), heading_of(&to, axis), several);
    }
    memcpy(to.id, from.id, (size_t)count * sizeof(int32_t));
}

void advance(const Space *space, const Rule *rule, const Variants *variants, const Flock *from,
             const Flock *to, int start, int stop, uint64_t step_key, Fields u) {
    const Flock old = from_particle(from, start), new = from_particle(to, start);
    if (variants->species > 1 || variants->has_behaviour)
        turn_and_move(space, rule, variants, old, new, stop - start, step_key, u, 1);
    else turn_and_move(space, rule, variants, old, new, stop - start, step_key, u, 0);
}

void sum_headings(const Flock *flock, int start, int stop, int nematic, double *total) {
    const int count = stop - start, dim = flock->z ? 3 : 2;
    for (int axis = 0; axis < dim; axis++)
        *total++ = sum_by_eights(heading_of(flock, axis) + start, 0, count);
    static const int pairs[5][2] = {{0, 0}, {0, 1}, {1, 1}, {0, 2}, {1, 2}};
    double products[CHUNK];
    for (int k = 0; nematic && k < (dim == 3 ? 5 : 2); k++) {
        const double *a = heading_of(flock, pairs[k][0]) + start;
        const double *b = heading_of(flock, pairs[k][1]) + start;
#pragma omp simd
        for (int i = 0; i < count; i++) products[i] = a[i] * b[i];
        *total++ = sum_by_eights(products, 0, count);
    }
}
