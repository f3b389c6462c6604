"""Sixteen short complex FFTs at once, one in each lane of a vector. These are parts of kernels.

A *cell* holds one complex number of each of the 16 series. An array of N cells is thus 16 series of length N.

The FFT is Cooley and Tukey's. The length is split into factors (*radices*) of 2 to 8, and there is one pass
over the cells for each. A pass is made of *butterflies*: tiny DFTs of as many cells as the radix, whose
results are multiplied by roots of unity (*turns*, or twiddle factors). The frequencies come out in a mixed
order, and ``Transform.place`` says where each one is.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from codaflow.compiler.language import LANES, Floats, Longs, Value, loop, multiply_add, shuffle, when

CELL = 2 * LANES  # floats: the real parts of all lanes, and then the imaginary ones
_RADICES = (8, 5, 6, 4, 3, 2)


@dataclass(frozen=True)
class Complex:
    real: Value
    imag: Value

    @classmethod
    def load(cls, cells: Floats, index: Value | int) -> Self:
        return cls(cells.lanes(index * CELL), cells.lanes(index * CELL + LANES))

    @classmethod
    def single(cls, numbers: Floats, index: Value | int) -> Self:
        """From an array of numpy's complex numbers."""
        return cls(numbers[2 * index], numbers[2 * index + 1])

    def store(self, cells: Floats, index: Value | int) -> None:
        cells[index * CELL], cells[index * CELL + LANES] = self.real, self.imag

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Complex | complex") -> "Complex":
        return Complex(
            multiply_add(self.real, other.real, -(self.imag * other.imag)),
            multiply_add(self.real, other.imag, self.imag * other.real),
        )

    def plus(self, other: "Complex", factor: float) -> "Complex":
        return Complex(
            multiply_add(other.real, factor, self.real), multiply_add(other.imag, factor, self.imag)
        )

    def times_minus_i(self) -> "Complex":
        return Complex(self.imag, -self.real)

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)

    def reversed(self) -> "Complex":
        return Complex(*(shuffle(part, part, range(LANES)[::-1]) for part in (self.real, self.imag)))


def interleaved(first: Value, second: Value) -> list[Value]:
    picks = [lane + side for lane in range(LANES) for side in (0, LANES)]
    return [shuffle(first, second, picks[:LANES]), shuffle(first, second, picks[LANES:])]


def transposed(rows: Sequence[Value]) -> Sequence[Value]:
    for _ in range(LANES.bit_length() - 1):
        rows = [half for at in range(LANES // 2) for half in interleaved(rows[at], rows[at + LANES // 2])]
    return rows


def _dft(values: Sequence[Complex]) -> list[Complex]:
    """Written out, for a few values."""
    count, first = len(values), values[0]
    if count == 1:
        return [first]
    if count % 2 == 0:
        even, odd = _dft(values[::2]), _dft(values[1::2])
        for k in range(1, len(odd)):
            odd[k] = (
                odd[k].times_minus_i() if 4 * k == count else odd[k] * cmath.exp(-2j * math.pi * k / count)
            )
        pairs = list(zip(even, odd, strict=True))
        return [a + b for a, b in pairs] + [a - b for a, b in pairs]
    half = range(1, count // 2 + 1)
    sums, differences = [values[n] + values[-n] for n in half], [values[n] - values[-n] for n in half]
    found = [sum(sums, first)] * count
    for k in half:
        cosines, sines = first, differences[0]
        angles = [2 * math.pi * k * n / count for n in half]
        for angle, value in zip(angles, sums, strict=True):
            cosines = cosines.plus(value, math.cos(angle))
        for angle, value in zip(angles[1:], differences[1:], strict=True):
            sines = sines.plus(value, math.sin(angle) / math.sin(angles[0]))
        found[k], found[-k] = (cosines.plus(sines.times_minus_i(), s * math.sin(angles[0])) for s in (1, -1))
    return found


@cache
def radices(length: int) -> list[int]:
    """Their product falls short of a length that has a prime factor over 5."""
    found = []
    for radix in _RADICES:
        while length % radix == 0:
            found.append(radix)
            length //= radix
    return found


class Transform:
    """The FFT of one length as a kernel sees it, from the tables of ``tables``."""

    def __init__(self, numbers: Longs, turns: Floats) -> None:
        self.length, self._count, self._turns = numbers[0], numbers[1], turns
        self.place: Longs = numbers + 2  # of each frequency after ``apply``; the last is the first again
        self._passes: Longs = self.place + self.length + 1

    def apply(self, cells: Floats) -> None:
        """In place, by decimation in frequency."""
        for step in loop(0, self._count):
            size, span, first = (self._passes[3 * step + field] for field in range(3))
            for radix in _RADICES:
                with when(size.equals(radix)):
                    for block in loop(0, self.length, span * radix):
                        self._butterfly(cells + block * CELL, radix, span, None)
                        for at in loop(1, span):
                            turns = self._turns + 2 * (first + at * radix)
                            self._butterfly(cells + (block + at) * CELL, radix, span, turns)

    @staticmethod
    def _butterfly(cells: Floats, radix: int, span: Value, turns: Floats | None) -> None:
        for k, value in enumerate(_dft([Complex.load(cells, n * span) for n in range(radix)])):
            (value * Complex.single(turns, k) if k and turns else value).store(cells, k * span)


def unit_roots(exponents: NDArray[np.integer], length: int) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * (exponents % length) / length)


@lru_cache(maxsize=16)
def tables(length: int) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    span, passes, turns, place = length, [], np.empty(0, complex), np.zeros(1, np.int64)
    for radix in radices(length):
        span //= radix
        passes += [radix, span, len(turns)]
        turns = np.append(turns, unit_roots(np.outer(np.arange(span), np.arange(radix)), span * radix))
        place = (span * np.arange(radix)[:, None] + place).ravel()
    numbers = np.concatenate([[length, len(passes) // 3], place, [0], passes])
    return numbers, turns.astype(np.complex64).view(np.float32)
