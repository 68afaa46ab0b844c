"""Lossless coding of up to 255 samples: a fixed predictor, then Rice codes that follow the signal's level.

Samples are handled as unsigned 16-bit words, and residuals wrap, so no input can overflow. No value
needs more than 31 bits, so the chip, a 64-bit MicroPython and CPython agree.
"""

import sys

if sys.implementation.name != "micropython":
    from chestlink.cpython import micropython, ptr8, ptr16

MOST_SAMPLES = 255
HEAD_BYTES = 4  # count, order and starting level, first sample
WORST_SAMPLE_BYTES = 3


@micropython.viper
def encode(samples: ptr16, count: int, out: ptr8, start: int, limit: int) -> int:
    """Codes as many of `count` samples as fit out[start:limit], and returns where the bytes end.

    out[start] tells how many that was.
    """
    last = samples[0]
    slope = 0
    first_cost = 0
    second_cost = 0
    for i in range(1, count):
        step = ((samples[i] - last + 0x8000) & 0xFFFF) - 0x8000
        last += step
        first_cost += step if step > 0 else 0 - step
        second_cost += step - slope if step > slope else slope - step
        slope = step
    follow = 1 if second_cost < first_cost else 0  # whether the prediction carries the last slope on
    cost = second_cost if follow else first_cost
    k = 0
    while k < 15 and (count << k) <= cost:
        k += 1

    last = samples[0]
    out[start + 1] = (follow << 4) | k
    out[start + 2] = last & 0xFF
    out[start + 3] = last >> 8
    at = start + 4
    level = 8 << k
    slope = 0
    pending = 0
    bits = 0
    room = (limit - at) << 3
    done = 1
    while done < count:
        step = samples[done] - last
        residual = (step - slope) & 0xFFFF
        folded = residual << 1 if residual < 0x8000 else ((0xFFFF - residual) << 1) | 1
        if (folded >> k) < 8:
            width = (folded >> k) + 1 + k
            code = (1 << k) | (folded & ((1 << k) - 1))
        else:
            width = 24
            code = folded
        room -= width
        if room < 0:
            break
        pending = (pending << width) | code
        bits += width
        while bits >= 8:
            bits -= 8
            out[at] = (pending >> bits) & 0xFF
            at += 1
        pending &= 0x7F
        last += step
        slope = step * follow
        level += folded - (level >> 3)
        while (16 << k) <= level:
            k += 1
        while k > 0 and (8 << k) > level:
            k -= 1
        done += 1
    if bits:
        out[at] = (pending << (8 - bits)) & 0xFF
        at += 1
    out[start] = done
    return at


@micropython.viper
def decode(data: ptr8, start: int, limit: int, samples: ptr16, first: int) -> int:
    """Fills samples[first:] from data[start:limit], and returns how many, or 0 if the data is not valid."""
    if start + 4 > limit or data[start] == 0 or data[start + 1] > 0x1F:
        return 0
    follow = data[start + 1] >> 4
    k = data[start + 1] & 15
    last = data[start + 2] | (data[start + 3] << 8)
    samples[first] = last
    at = start + 4
    level = 8 << k
    slope = 0
    pending = 0
    bits = 0
    for i in range(first + 1, first + data[start]):
        while bits < 24:
            pending = (pending << 8) | (data[at] if at < limit else 0)
            bits += 8
            at += 1
        if pending >> (bits - 8):
            zeros = 0
            bits -= 1
            while not pending >> bits:
                bits -= 1
                zeros += 1
            bits -= k
            folded = ((zeros - 1) << k) + (pending >> bits)
        else:
            bits -= 24
            folded = pending >> bits
        if folded > 0xFFFF:
            return 0
        pending &= (1 << bits) - 1
        step = slope + (0xFFFF - (folded >> 1) if folded & 1 else folded >> 1)
        last = (last + step) & 0xFFFF
        samples[i] = last
        slope = step & 0xFFFF if follow else 0
        level += folded - (level >> 3)
        while (16 << k) <= level:
            k += 1
        while k > 0 and (8 << k) > level:
            k -= 1
    return data[start] if at - (bits >> 3) <= limit else 0
