"""exp and log in C. A freestanding program is asked for neither, so the source brings its own."""

import math
from string import Template
from typing import NamedTuple


class _Precision(NamedTuple):
    suffix: str
    bits: int
    fraction_bits: int
    exp_limit: float  # beyond this, exp is 0 or infinite
    exp_terms: int  # enough that the first one left out is below rounding
    log_terms: int


_PRECISIONS = {"float": _Precision("f", 32, 23, 110.0, 8, 4), "double": _Precision("", 64, 52, 760.0, 14, 10)}

_SOURCE = Template("""\
// A freestanding build that has exp$f and log$f may define ATTITUDE_HAS_EXP_LOG to use them.
#if __STDC_HOSTED__ || defined(ATTITUDE_HAS_EXP_LOG)
#if !__STDC_HOSTED__
$real exp$f($real), log$f($real);
#endif
#define real_exp exp$f
#define real_log log$f
#else
typedef union { $real value; $word bits; } real_bits;

// ln 2 in two parts. The first has so few bits that its multiples are exact.
#define LN2_HIGH 0.693145751953125$f
#define LN2_LOW 1.4286068203094173e-6$f

static inline $real real_power_of_two(int32_t exponent)
{
    real_bits power;
    power.bits = ($word)(exponent + $bias) << $fraction_bits;
    return power.value;
}

// 2^k exp(r), by Taylor's series in an r within ln 2 / 2 of zero.
static inline $real real_exp($real x)
{
    if (x != x) return x;
    x = x > $exp_limit ? $exp_limit : x < -$exp_limit ? -$exp_limit : x;
    int32_t k = (int32_t)(x * 1.4426950408889634$f + (x < 0 ? -0.5$f : 0.5$f));
    $real r = x - ($real)k * LN2_HIGH - ($real)k * LN2_LOW;
$exp_series
    // In two halves, so that the product overflows and underflows as it should.
    return sum * real_power_of_two(k / 2) * real_power_of_two(k - k / 2);
}

// k ln 2 + log(m), with m within a factor of √2 of one: log(m) = 2 atanh(s), for s = (m - 1) / (m + 1).
static inline $real real_log($real x)
{
    const $real infinity = real_power_of_two($bias + 1);
    if (!(x > 0)) return x == 0 ? -infinity : infinity - infinity;
    if (x == infinity) return x;
    int32_t k = x < real_power_of_two(1 - $bias) ? -$fraction_bits : 0;  // a subnormal number is scaled up
    real_bits m = {k ? x * real_power_of_two($fraction_bits) : x};
    k += (int32_t)(m.bits >> $fraction_bits) - $bias;
    m.bits = (m.bits & ((($word)1 << $fraction_bits) - 1)) | ($word)$bias << $fraction_bits;
    if (m.value > 1.4142135623730951$f) {
        m.value *= 0.5$f;
        k++;
    }
    $real rise = m.value - 1, s = rise / (rise + 2), r = s * s;
$log_series
    return ($real)k * LN2_HIGH + (rise - (s * (rise - r * sum) - ($real)k * LN2_LOW));
}
#endif""")


def exp_and_log(real: str) -> str:
    """C that defines `real_exp` and `real_log`."""
    precision = _PRECISIONS[real]
    suffix = precision.suffix
    return _SOURCE.substitute(
        real=real,
        f=suffix,
        word=f"uint{precision.bits}_t",
        fraction_bits=precision.fraction_bits,
        bias=2 ** (precision.bits - precision.fraction_bits - 2) - 1,
        exp_limit=f"{precision.exp_limit}{suffix}",
        exp_series=_horner(real, [1 / math.factorial(n) for n in range(precision.exp_terms)]),
        log_series=_horner(real, [2 / (2 * n + 3) for n in range(precision.log_terms)]),
    )


def _horner(real: str, coefficients: list[float]) -> str:
    """Statements that leave in `sum` the polynomial in `r` with these coefficients, the lowest first."""
    highest, *others = (f"{each!r}{_PRECISIONS[real].suffix}" for each in reversed(coefficients))
    return "\n".join([f"    {real} sum = {highest};", *(f"    sum = sum * r + {each};" for each in others)])
