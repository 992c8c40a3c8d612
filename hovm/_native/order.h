/* The order parameter of a flock, from its mean heading.
 *
 * This repeats frame/_order.py operation by operation, so that both give the same bits. */
#pragma once

#include "flock.h"

enum { JACOBI_SWEEPS = 5 };

/* The length of a mean of unit vectors, which rounding must not lift above 1. */
INLINE double length_of_mean(const double *components, int count) {
    double squares = 0;
    for (int k = 0; k < count; k++) {
        squares += components[k] * components[k];
    }
    return MIN(sqrt(squares), 1);
}

/* Of a symmetric 3 x 3 matrix with trace 1, by Jacobi's method: each rotation about an axis k
 * makes the entry between the other two axes, p and q, zero. */
static double largest_eigenvalue(double xx, double xy, double yy, double xz, double yz) {
    double diagonal[3] = {xx, yy, 1 - xx - yy};
    double off_diagonal[3] = {yz, xz, xy}; /* entry k joins the two axes other than k */
    for (int sweep = 0; sweep < JACOBI_SWEEPS; sweep++) {
        for (int k = 0; k < 3; k++) {
            const int p = (k + 1) % 3;
            const int q = (k + 2) % 3;
            const double pq = off_diagonal[k];
            const double kp = off_diagonal[q];
            const double kq = off_diagonal[p];
            const double half_gap = (diagonal[q] - diagonal[p]) / 2;
            /* The tiny term avoids 0 / 0 where there is nothing to rotate. */
            const double denominator =
                fabs(half_gap) + sqrt(half_gap * half_gap + pq * pq) + 1e-150;
            const double tangent = pq / copysign(denominator, half_gap);
            const double cosine = 1 / sqrt(1 + tangent * tangent);
            diagonal[p] -= tangent * pq;
            diagonal[q] += tangent * pq;
            off_diagonal[q] = cosine * (kp - tangent * kq);
            off_diagonal[p] = cosine * (kq + tangent * kp);
            off_diagonal[k] = 0 * pq;
        }
    }
    return MAX(MAX(diagonal[0], diagonal[1]), diagonal[2]);
}

/* The largest eigenvalue of Q = (dim <e e> - 1) / (dim - 1). The entries of <e e> are xx and xy,
 * and in three dimensions also yy, xz and yz. */
INLINE double nematic_order(const double *entries, int dim) {
    if (dim == 2) {
        const double doubled[2] = {2 * entries[0] - 1, 2 * entries[1]}; /* cos and sin 2 theta */
        return length_of_mean(doubled, 2);
    }
    const double largest =
        largest_eigenvalue(entries[0], entries[1], entries[2], entries[3], entries[4]);
    const double order = 1.5 * largest - 0.5;
    return MIN(MAX(order, 0), 1);
}

/* `means` holds the components of <e>, and for nematic order then the entries of <e e>. */
INLINE double order_of(const double *means, int dim, int nematic) {
    if (nematic) return nematic_order(means + dim, dim);
    return length_of_mean(means, dim);
}
