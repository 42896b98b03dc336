// Single precision throughout: a library that works in double would cost a board many times as much.

#include "maths.h"

#include <stddef.h>
#include <stdint.h>

#define PI 3.14159265358979f
// π/2 in three parts. The first two have so few bits that their multiples are exact up to 10,000 rad.
#define QUARTER_TURN_HIGH 1.5703125f
#define QUARTER_TURN_MIDDLE 4.837512969970703125e-4f
#define QUARTER_TURN_LOW 7.549789954891882e-8f
#define LARGEST_ANGLE 1e7f  // rad; beyond this, a float cannot tell one radian from the next
#define TAN_15_DEGREES 0.26794919f
#define SQRT_3 1.7320508f

// sin(x + quarters × π/2), by Taylor's series within 45° of the nearest axis.
static float sine(float x, int32_t quarters)
{
    if (!(fabsf(x) < LARGEST_ANGLE)) return 0.0f;
    if (fabsf(x) > PI / 4) {
        int32_t nearest = (int32_t)(x * (2 / PI) + (x < 0 ? -0.5f : 0.5f));
        x = x - nearest * QUARTER_TURN_HIGH - nearest * QUARTER_TURN_MIDDLE - nearest * QUARTER_TURN_LOW;
        quarters += nearest;
    }
    float s = x * x;
    float value = quarters & 1
        ? 1 + s * (-1.0f / 2 + s * (1.0f / 24 + s * (-1.0f / 720 + s * (1.0f / 40320))))
        : x + x * s * (-1.0f / 6 + s * (1.0f / 120 + s * (-1.0f / 5040 + s * (1.0f / 362880))));
    return quarters & 2 ? -value : value;
}

float sinf(float x)
{
    return sine(x, 0);
}

float cosf(float x)
{
    return sine(x, 1);
}

// For 0 <= t <= 1, by Taylor's series within 15° of either 0° or 30°.
static float arctangent(float t)
{
    float base = 0;
    if (t > TAN_15_DEGREES) {
        base = PI / 6;
        t = (t * SQRT_3 - 1) / (t + SQRT_3);
    }
    float s = t * t;
    return base + (t + t * s * (-1.0f / 3 + s * (1.0f / 5 + s * (-1.0f / 7 + s * (1.0f / 9 - s * (1.0f / 11))))));
}

float atan2f(float y, float x)
{
    float up = fabsf(y), across = fabsf(x);
    float angle = up > across ? PI / 2 - arctangent(across / up) : up > 0 ? arctangent(up / across) : 0;
    return __builtin_copysignf(__builtin_signbit(x) ? PI - angle : angle, y);
}

#ifndef RP2040  // whose ROM has more: see rp2040.S

void prepare_maths(void)
{
}

float sqrtf(float x)
{
#ifdef __ARM_FP
    __asm__("vsqrt.f32 %0, %0" : "+t"(x));
    return x;
#else
    if (!(x > 0)) return x;
    // Halving the exponent is right to 6 %, and each of Newton's steps squares the error.
    union { float value; uint32_t bits; } root = {x};
    root.bits = (root.bits >> 1) + (127u << 22);
    for (int step = 0; step < 3; step++) root.value = 0.5f * (root.value + x / root.value);
    return root.value;
#endif
}

#endif

// Compilers call these of their own accord.
void *memset(void *to, int byte, size_t size)
{
    for (size_t i = 0; i < size; i++) ((volatile char *)to)[i] = (char)byte;
    return to;
}

void *memcpy(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++) ((volatile char *)to)[i] = ((const char *)from)[i];
    return to;
}
