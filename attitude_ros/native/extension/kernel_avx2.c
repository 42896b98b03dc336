// The kernel again, for x86-64 processors with AVX2. It is chosen at run time, so a wheel runs on any of
// them. FMA is left out on purpose: both kernels must round exactly as the interpreter does.

#include <math.h>
#include <string.h>

#define KERNEL avx2_kernel
#define KERNEL_NAME "avx2"

#if defined(__x86_64__) && defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#include "kernel.c"
#pragma clang attribute pop
#elif defined(__x86_64__) && defined(__GNUC__)
#pragma GCC target("avx2")
#include "kernel.c"
#endif
