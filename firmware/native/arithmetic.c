// What a compiler calls where a processor has no instruction: IEEE 754 single precision, rounded to nearest,
// and integer division. The Xtensa module uses it, so that one module serves the ESP32, the S3 and the S2,
// which has no floating-point unit. Floats are passed as their bits, which is how such a compiler passes them.

#include <stdint.h>

#define SIGN 0x80000000u
#define INFINITE 0x7F800000u
#define NOT_A_NUMBER 0x7FC00000u
#define HIDDEN_BIT 0x00800000u
#define BIAS 127
#define INLINE static inline __attribute__((always_inline))

// A finite magnitude other than zero is fraction × 2^(exponent − BIAS − 23), with HIDDEN_BIT the top bit set.
typedef struct {
    int32_t exponent;
    uint32_t fraction;
} Parts;

INLINE Parts parts_of(uint32_t size)
{
    if (size >= HIDDEN_BIT) return (Parts){size >> 23, (size & (HIDDEN_BIT - 1)) | HIDDEN_BIT};
    int shift = __builtin_clz(size) - 8;
    return (Parts){1 - shift, size << shift};
}

// The lowest bit records whether any that were shifted out were set, which is all that rounding needs.
INLINE uint32_t shifted_right(uint32_t bits, int32_t count)
{
    return count < 32 ? bits >> count | (bits << 1 << (31 - count) != 0) : bits != 0;
}

// The float nearest to bits × 2^(exponent − BIAS − 30), for 0 < bits < 2^31.
INLINE uint32_t rounded(uint32_t sign, int32_t exponent, uint32_t bits)
{
    int shift = __builtin_clz(bits) - 1;
    bits <<= shift;
    exponent -= shift;
    if (exponent >= 255) return sign | INFINITE;
    if (exponent < 1) {
        bits = shifted_right(bits, 1 - exponent);
        exponent = 1;
    }
    // The hidden bit, and a carry out of the fraction, each add one to the exponent.
    return sign | (((uint32_t)(exponent - 1) << 23) + ((bits + 0x3F + (bits >> 7 & 1)) >> 7));
}

uint32_t __addsf3(uint32_t a, uint32_t b)
{
    if (a << 1 < b << 1) {
        uint32_t larger = b;
        b = a;
        a = larger;
    }
    uint32_t opposed = (a ^ b) & SIGN;
    if ((a & ~SIGN) >= INFINITE) return (a ^ b) == SIGN ? NOT_A_NUMBER : a;
    if ((a ^ b) == SIGN) return 0;
    if (!(b << 1)) return a;
    Parts x = parts_of(a & ~SIGN), y = parts_of(b & ~SIGN);
    uint32_t large = x.fraction << 6, small = shifted_right(y.fraction << 6, x.exponent - y.exponent);
    return rounded(a & SIGN, x.exponent + 1, opposed ? large - small : large + small);
}

uint32_t __subsf3(uint32_t a, uint32_t b)
{
    return __addsf3(a, b ^ SIGN);
}

uint32_t __mulsf3(uint32_t a, uint32_t b)
{
    uint32_t sign = (a ^ b) & SIGN;
    a &= ~SIGN;
    b &= ~SIGN;
    if (a >= INFINITE || b >= INFINITE) return a > INFINITE || b > INFINITE || !a || !b ? NOT_A_NUMBER : sign | INFINITE;
    if (!a || !b) return sign;
    Parts x = parts_of(a), y = parts_of(b);
    // The 48-bit product less its lowest 18 bits, from halves of 12 bits.
    uint32_t x1 = x.fraction >> 12, x0 = x.fraction & 0xFFF, y1 = y.fraction >> 12, y0 = y.fraction & 0xFFF;
    uint32_t low = x0 * y0, middle = x1 * y0 + x0 * y1 + (low >> 12);
    uint32_t bits = ((x1 * y1 << 6) + (middle >> 6)) | ((middle & 0x3F) || (low & 0xFFF));
    return rounded(sign, x.exponent + y.exponent - BIAS + 2, bits);
}

uint32_t __divsf3(uint32_t a, uint32_t b)
{
    uint32_t sign = (a ^ b) & SIGN;
    a &= ~SIGN;
    b &= ~SIGN;
    if (a > INFINITE || b > INFINITE || (a == b && (!a || a == INFINITE))) return NOT_A_NUMBER;
    if (a == INFINITE || !b) return sign | INFINITE;
    if (b == INFINITE || !a) return sign;
    Parts x = parts_of(a), y = parts_of(b);
    uint32_t bits = 0, rest = x.fraction;
    for (int step = 0; step < 27; step++, rest <<= 1) {
        bits <<= 1;
        if (rest >= y.fraction) rest -= y.fraction, bits++;
    }
    return rounded(sign, x.exponent - y.exponent + BIAS + 3, bits << 1 | (rest != 0));
}

uint32_t __floatsisf(int32_t value)
{
    uint32_t sign = value & SIGN, size = sign ? -(uint32_t)value : (uint32_t)value;
    if (size == SIGN) return sign | (BIAS + 31) << 23;
    return size ? rounded(sign, BIAS + 30, size) : 0;
}

int32_t __fixsfsi(uint32_t a)
{
    int32_t power = (int32_t)(a >> 23 & 0xFF) - BIAS;
    if (power < 0) return 0;
    if (power > 30) return a & SIGN ? INT32_MIN : INT32_MAX;
    int32_t size = (a << 8 | SIGN) >> (31 - power);
    return a & SIGN ? -size : size;
}

// The sign of a − b, or else `unordered`.
INLINE int compared(uint32_t a, uint32_t b, int unordered)
{
    int32_t x = a & ~SIGN, y = b & ~SIGN;
    if (x > (int32_t)INFINITE || y > (int32_t)INFINITE) return unordered;
    if (a & SIGN) x = -x;
    if (b & SIGN) y = -y;
    return (x > y) - (x < y);
}

int __lesf2(uint32_t a, uint32_t b)
{
    return compared(a, b, 1);
}

int __gesf2(uint32_t a, uint32_t b)
{
    return compared(a, b, -1);
}

int __ltsf2(uint32_t a, uint32_t b) __attribute__((alias("__lesf2")));
int __eqsf2(uint32_t a, uint32_t b) __attribute__((alias("__lesf2")));
int __nesf2(uint32_t a, uint32_t b) __attribute__((alias("__lesf2")));
int __gtsf2(uint32_t a, uint32_t b) __attribute__((alias("__gesf2")));

uint32_t __udivsi3(uint32_t a, uint32_t b)
{
    uint32_t quotient = 0;
    for (int shift = 31; shift >= 0; shift--) {
        if (a >> shift >= b) a -= b << shift, quotient |= 1u << shift;
    }
    return quotient;
}

int32_t __divsi3(int32_t a, int32_t b)
{
    uint32_t size = __udivsi3(a < 0 ? -(uint32_t)a : (uint32_t)a, b < 0 ? -(uint32_t)b : (uint32_t)b);
    return (a ^ b) < 0 ? -size : size;
}

int32_t __modsi3(int32_t a, int32_t b)
{
    return a - __divsi3(a, b) * b;
}
