"""Random numbers and elementary functions, written so that LLVM turns their loops into vector code.

The generator is Philox4x32-7 (Salmon et al. 2011): four random words from a counter and a key, with
no state to carry from one lane to the next.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from lifecycle.compiling import kernel, kernel_part

Singles = NDArray[np.float32]
Words = NDArray[np.uint32]

BLOCK = 512  # candidates at a time; their buffers stay in the first-level cache


def new_key(rng: np.random.Generator) -> int:
    """Draw the key of a fresh stream for one call of a kernel."""
    return int(rng.bit_generator.random_raw()) >> 1


@intrinsic
def _bits_of(typing_context: Any, value: Any) -> Any:
    return types.int32(types.float32), _bit_cast


@intrinsic
def _float_from(typing_context: Any, bits: Any) -> Any:
    return types.float32(types.int32), _bit_cast


def _bit_cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@kernel_part
def philox(counter: Any, key: Any) -> tuple[Any, Any, Any, Any]:
    low, half = uint64(0xFFFFFFFF), uint64(32)
    a, b, c, d = uint64(counter), uint64(counter) >> half, uint64(0), uint64(0)
    key_low, key_high = uint64(key), uint64(key) >> half
    for _ in range(7):
        first, second = (a & low) * uint64(0xD2511F53), (c & low) * uint64(0xCD9E8D57)
        a, b, c, d = (second >> half) ^ b ^ key_low, second, (first >> half) ^ d ^ key_high, first
        key_low, key_high = key_low + uint64(0x9E3779B9), key_high + uint64(0xBB67AE85)
    return uint32(a), uint32(b), uint32(c), uint32(d)


@kernel_part
def fill_words(words: Words, count: int, counter: int, key: int) -> None:
    """Fill the first `count` columns of `words` [4, BLOCK], using up that many counters."""
    a, b, c, d = words[0], words[1], words[2], words[3]
    for index in range(count):
        a[index], b[index], c[index], d[index] = philox(counter + index, key)


@kernel_part
def below(word: Any, limit: Any) -> Any:
    """Turn a word into a whole number from 0 to limit - 1."""
    return uint32((uint64(word) * uint64(uint32(limit))) >> uint64(32))


@kernel_part
def uniform(word: Any) -> Any:
    """Turn a word into a number from 2⁻³² to 1."""
    return (float32(int32(word >> uint32(1))) + float32(0.5)) * float32(2.0**-31)


@kernel_part
def minus_two_log(value: Any) -> Any:
    """−2 ln(value) for a value in (0, 1], by the atanh series on a mantissa from √½ to √2."""
    bits = _bits_of(value)
    exponent = int32(int32(bits - int32(0x3F3504F3)) >> int32(23))
    mantissa = _float_from(int32(bits - int32(exponent << int32(23))))
    s = (mantissa - float32(1)) / (mantissa + float32(1))
    t = s * s
    series = float32(-4) + t * (float32(-4 / 3) + t * (float32(-4 / 5) + t * float32(-4 / 7)))
    return s * series + float32(exponent) * float32(-2 * math.log(2))


@kernel_part
def exp_minus(value: Any) -> Any:
    """exp(−value) for a value of 0 or more. It stops falling at exp(−80)."""
    x = -min(value, float32(80))
    power = int32(x * float32(1 / math.log(2)) - float32(0.5))
    r = x - float32(power) * float32(math.log(2))
    tail = float32(1 / 24) + r * (float32(1 / 120) + r * float32(1 / 720))
    series = float32(1) + r * (float32(1) + r * (float32(1 / 2) + r * (float32(1 / 6) + r * tail)))
    return series * _float_from(int32(int32(power + int32(127)) << int32(23)))


@kernel_part
def fill_normals(words: Words, normals: Singles, count: int) -> None:
    """Turn an even `count` of words into standard normals, by Box and Muller. They reach 6.66 SD."""
    half = count // 2
    angles, second = words[half:], normals[half:]
    for index in range(half):
        radius = np.sqrt(minus_two_log(uniform(words[index])))
        # Half the angle lies within ±π/2, where short series suffice; the double-angle rules do the rest.
        x = float32(int32(angles[index])) * float32(math.pi / 2**32)
        t = x * x
        sine = float32(1 / 362880) + t * float32(-1 / 39916800)
        sine = float32(-1 / 6) + t * (float32(1 / 120) + t * (float32(-1 / 5040) + t * sine))
        sine = x + x * t * sine
        cosine = float32(1 / 40320) + t * (float32(-1 / 3628800) + t * float32(1 / 479001600))
        cosine = float32(-1 / 2) + t * (float32(1 / 24) + t * (float32(-1 / 720) + t * cosine))
        cosine = float32(1) + t * cosine
        normals[index] = radius * (cosine * cosine - sine * sine)
        second[index] = radius * float32(2) * sine * cosine


@kernel
def _normals(normals: Singles, key: int) -> None:
    words = np.empty((4, BLOCK), np.uint32)
    for first in range(0, len(normals), 4 * BLOCK):
        count = min(BLOCK, (len(normals) - first) // 4)
        fill_words(words, count, first, key)
        for row in range(4):
            fill_normals(words[row], normals[first + row * count :], count)


def standard_normals(rng: np.random.Generator, count: int) -> Singles:
    normals = np.empty(-(-count // 8) * 8, np.float32)
    _normals(normals, new_key(rng))
    return normals[:count]


def round_at_random(rng: np.random.Generator, value: float) -> int:
    """Round up with the chance that keeps the mean, so that small runs carry no rounding bias."""
    whole = math.floor(value)
    return whole + int(rng.random() < value - whole)
