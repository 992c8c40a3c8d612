/* What the processor and OpenMP offer. */
#pragma once

#include "flock.h"

#ifdef _OPENMP
#include <omp.h>
#define HOVM_OPENMP 1
#define hovm_thread_number() omp_get_thread_num()
#define hovm_start_openmp() omp_get_max_threads()
#else
#define HOVM_OPENMP 0
#define hovm_thread_number() 0
#define hovm_start_openmp() 1
#endif

/* Returns the counter and adds one to it, safely among threads. */
INLINE int32_t take_next(int32_t *counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
}

INLINE int processor_has(const char *set) {
#ifdef __x86_64__
    const int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const int avx512 = avx2 && __builtin_cpu_supports("avx512f") &&
                       __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                       __builtin_cpu_supports("avx512bw");
    if (!strcmp(set, "avx2")) return avx2;
    if (!strcmp(set, "avx512")) return avx512;
    if (!strcmp(set, "avx512vnni")) return avx512 && __builtin_cpu_supports("avx512vnni");
#endif
    return 1; /* any other set is built only where it runs */
}
