/* Random numbers and the functions that shape them. None calls libm, whose bits vary. */
#pragma once

#include "flock.h"

/* Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, SC 2011). */
#define THREEFRY_ROUND(a, b, r, EACH)     \
    EACH({                                \
        a += b;                           \
        b = (b << r | b >> (32 - r)) ^ a; \
    })
#define THREEFRY_ROUNDS(a, b, r0, r1, r2, r3, add_a, add_b, EACH) \
    THREEFRY_ROUND(a, b, r0, EACH);                               \
    THREEFRY_ROUND(a, b, r1, EACH);                               \
    THREEFRY_ROUND(a, b, r2, EACH);                               \
    THREEFRY_ROUND(a, b, r3, EACH);                               \
    EACH({                                                        \
        a += add_a;                                               \
        b += add_b;                                               \
    })
/* EACH repeats a statement for several independent counters (a, b), or for one. */
#define THREEFRY(key, a, b, EACH)                            \
    const uint32_t k0 = (uint32_t)key;                       \
    const uint32_t k1 = (uint32_t)(key >> 32);               \
    const uint32_t k2 = 0x1BD11BDA ^ k0 ^ k1;                \
    EACH({                                                   \
        a += k0;                                             \
        b += k1;                                             \
    });                                                      \
    THREEFRY_ROUNDS(a, b, 13, 15, 26, 6, k1, k2 + 1, EACH);  \
    THREEFRY_ROUNDS(a, b, 17, 29, 16, 24, k2, k0 + 2, EACH); \
    THREEFRY_ROUNDS(a, b, 13, 15, 26, 6, k0, k1 + 3, EACH);  \
    THREEFRY_ROUNDS(a, b, 17, 29, 16, 24, k1, k2 + 4, EACH); \
    THREEFRY_ROUNDS(a, b, 13, 15, 26, 6, k2, k0 + 5, EACH)

/* Replaces the two words of a counter by their random bits. */
INLINE void threefry_words(uint64_t key, uint32_t *first, uint32_t *second) {
    uint32_t a = *first;
    uint32_t b = *second;
    THREEFRY(key, a, b, );
    *first = a;
    *second = b;
}

INLINE uint64_t threefry(uint64_t key, uint64_t counter) {
    uint32_t low = (uint32_t)counter;
    uint32_t high = (uint32_t)(counter >> 32);
    threefry_words(key, &low, &high);
    return (uint64_t)high << 32 | low;
}

/* Uniform in (-1/2, 1/2) on 52 bits, symmetric about zero. */
INLINE double centred_uniform(uint64_t key, uint32_t particle, uint32_t stream) {
    threefry_words(key, &particle, &stream);
    return (int32_t)stream * 0x1p-32 + ((int32_t)(particle >> 12) * 0x1p-52 + 0x1p-53);
}

/* c = cos(2 pi turns) and s = sin(2 pi turns), for |turns| <= 2^40. It takes the Taylor series
 * of a quarter of the angle, and doubles the angle twice. */
INLINE void unit_vector(double turns, double *c, double *s) {
    const double within_half_a_turn = turns - ((turns + ROUNDER) - ROUNDER);
    const double a = within_half_a_turn * 1.5707963267948966; /* a quarter of the angle */
    const double q = a * a;
    const double q2 = q * q;
    const double q4 = q2 * q2;
    const double sin_quarter = a * ((1 - q * (1. / 6)) + q2 * (1. / 120 - q * (1. / 5040)) +
                                    q4 * ((1. / 362880 - q * (1. / 39916800)) +
                                          q2 * (1. / 6227020800 - q * (1. / 1307674368000))));
    const double cos_half = 1 - 2 * sin_quarter * sin_quarter;
    const double cos_quarter =
        (1 - q * 0.5) + q2 * (1. / 24 - q * (1. / 720)) +
        q4 * ((1. / 40320 - q * (1. / 3628800)) + q2 * (1. / 479001600 - q * (1. / 87178291200)));
    const double sin_half = 2 * sin_quarter * cos_quarter;
    *c = cos_half * cos_half - sin_half * sin_half;
    *s = 2 * sin_half * cos_half;
}

/* ln x for 0 < x <= 1. With x = mantissa 2^exponent and t = (mantissa - 1) / (mantissa + 1),
 * ln x = 2 (t + t^3 / 3 + t^5 / 5 + ...) + exponent ln 2. */
INLINE double logarithm(double x) {
    uint64_t bits;
    uint64_t exponent_bits;
    double mantissa;
    double exponent;
    memcpy(&bits, &x, sizeof bits);
    exponent_bits = (bits + 0x00095f619980c433) >> 52; /* splits at the square root of 2 */
    bits -= (exponent_bits - 1023) << 52;
    exponent_bits |= 0x4330000000000000; /* as a double: 2^52 + 1023 + the exponent */
    memcpy(&mantissa, &bits, sizeof bits);
    memcpy(&exponent, &exponent_bits, sizeof bits);
    const double t = (mantissa - 1) / (mantissa + 1);
    const double q = t * t;
    const double q2 = q * q;
    const double q4 = q2 * q2;
    const double series = ((1 + q * (1. / 3)) + q2 * (1. / 5 + q * (1. / 7))) +
                          q4 * (((1. / 9 + q * (1. / 11)) + q2 * (1. / 13 + q * (1. / 15))) +
                                q4 * (1. / 17 + q * (1. / 19)));
    return 2 * t * series + (exponent - (0x1p52 + 1023)) * 0.6931471805599453;
}

/* A standard normal number from two centred uniform ones, after Box and Muller. */
INLINE double normal_from(double first, double second) {
    double along;
    double across;
    unit_vector(second, &along, &across);
    return sqrt(-2 * logarithm(first + 0.5)) * along;
}

/* Uniform on the sphere's cap about +z that reaches `depth` below the pole, from two draws. */
INLINE void point_on_cap(double depth, double down, double around, double *x, double *y,
                         double *z) {
    const double drop = depth * (down + 0.5);
    const double across = sqrt(drop * (2 - drop));
    unit_vector(around, x, y);
    *x *= across;
    *y *= across;
    *z = 1 - drop;
}
