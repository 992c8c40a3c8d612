/* The width of a vector. setup.py defines AVX512, AVX2 or NEON, or none for the portable code. */
#pragma once

#include <stdint.h>

#if defined AVX512
#include <immintrin.h>
#define VECTOR_BYTES 64
#elif defined AVX2
#include <immintrin.h>
#define VECTOR_BYTES 32
#elif defined NEON
#include <arm_neon.h>
#define VECTOR_BYTES 16
#elif defined BASELINE_BYTES /* with 64, it tests the logic of AVX-512's width on any processor */
#define VECTOR_BYTES BASELINE_BYTES
#else
#define VECTOR_BYTES 16
#endif
