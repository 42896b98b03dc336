"""Multiplies and adds rows of float32 without the heap, on which bytecode puts every float.

MicroPython's viper emitter makes machine code for any processor that it runs on, but has integers alone. So
this works on the floats' bits. It goes to a board as source, and is compiled there.
"""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any as ptr32


@micropython.viper
def add_products(
    target: ptr32, at: int, step: int, source: ptr32, start: int, stride: int, count: int,
    factors: ptr32, first: int, rows: int, subtract: int,
) -> int:  # fmt: skip
    """target[at + i * step + j] += factors[first + i] * source[start + i * stride + j], or -= if `subtract`.

    That is for each i below `rows` and j below `count`. A denormal counts as 0, and an infinity becomes NaN.
    It returns 0, as viper has no annotation for nothing.
    """
    # These come first to get the registers. A number is `total` * 2 ** (`exponent` - 154), in 28 bits.
    total = exponent = bits = 0
    for i in range(rows):
        bits = factors[first + i]
        factor_exponent = bits >> 23 & 255
        factor_high = bits >> 12 & 0x7FF | 0x800
        factor_low = bits & 0xFFF
        factor_sign = (bits >> 31 ^ subtract) & 1
        place = at + i * step - 1
        offset = start + i * stride - place - 1
        last = place + count
        while place < last:
            place += 1
            bits = source[place + offset]
            exponent = bits >> 23 & 255
            if exponent == 255 or factor_exponent == 255:
                target[place] = -1  # a NaN
                continue
            if exponent == 0 or factor_exponent == 0:
                continue
            high = bits >> 12 & 0x7FF | 0x800
            low = bits & 0xFFF
            total = (factor_high * high << 4) + (
                factor_high * low + factor_low * high + (factor_low * low >> 12) >> 8
            )
            exponent += factor_exponent - 126
            sign = bits >> 31 & 1 ^ factor_sign

            bits = target[place]
            own_exponent = bits >> 23 & 255
            if own_exponent == 255:
                target[place] = -1
                continue
            if own_exponent != 0:
                own = (bits & 0x7FFFFF | 0x800000) << 4
                shift = own_exponent - exponent
                if shift > 28:
                    continue
                if shift >= 0:
                    total >>= shift
                    exponent = own_exponent
                elif shift > -28:
                    own >>= 0 - shift
                else:
                    own = 0
                if bits >> 31 & 1 == sign:
                    total += own
                elif total >= own:
                    total -= own
                else:
                    total = own - total
                    sign ^= 1

            if total == 0:
                exponent = 0
            elif total >> 28:
                total >>= 1
                exponent += 1
            else:
                while total >> 27 == 0:
                    total <<= 1
                    exponent -= 1
            if exponent <= 0:
                target[place] = 0
            elif exponent >= 255:
                target[place] = -1
            else:  # the leading bit, and a carry from rounding, add to the exponent
                target[place] = sign << 31 | (exponent - 1 << 23) + (total + 8 >> 4)
    return 0
