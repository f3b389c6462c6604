"""Long real FFTs in single precision, made of many short ones (Bailey 1990, doi:10.1007/BF00162341).

The N samples are written row by row into a matrix of R rows and C columns, the *grid*. Then:

1. Each column is transformed. A *strip* of 32 real columns is done at once, as 16 complex ones.
2. Each element is multiplied by a root of unity, its *twiddle* factor.
3. Each row is transformed, 16 at once. Row k₁ and column k₂ now hold the bin k₁ + R·k₂ of the spectrum.

Each short transform stays in the processor's cache and fills its vector registers.

The samples are real, so rows above R/2 mirror the others and are left out. The rest is stored in *tiles* of
16 rows. A tile has a *cell* (see ``butterflies``) for each of the C columns. The correlation multiplies
spectra in this form, without sorting the bins, and ``Lags`` transforms back only the lags that are kept.

Where rows or columns do not come out even, the last tile or strip overlaps the one before. So no kernel goes
past the end of an array.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.compiler.kernel import Kernel, aligned
from codaflow.compiler.language import (
    LANES,
    Float,
    Floats,
    Int,
    Longs,
    Value,
    constant,
    loop,
    multiply_add,
    shuffle,
    smaller,
    when,
)
from codaflow.correlate.fft.butterflies import (
    CELL,
    Complex,
    Transform,
    interleaved,
    radices,
    tables,
    transposed,
    unit_roots,
)

_FEWEST_ROWS = 2 * LANES - 2


class Grid:
    """The transform of ``rows`` × ``columns`` samples."""

    def __init__(self, rows: int, columns: int) -> None:
        self.rows, self.columns, self.length = rows, columns, rows * columns
        self.tiles = _tiles(rows)
        self.floats = self.tiles * columns * CELL  # in a spectrum
        self._starts = np.minimum(LANES * np.arange(self.tiles), rows // 2 + 1 - LANES)
        by_lane = unit_roots(np.outer(np.arange(columns), np.arange(LANES)), self.length)
        by_tile = unit_roots(np.outer(self._starts, np.arange(columns)), self.length).astype(np.complex64)
        (down, down_turns), (along, along_turns) = tables(rows), tables(columns)
        parts: list[NDArray[Any]] = [
            np.hstack([by_lane.real, by_lane.imag]),
            by_tile.view(np.float32),
            down_turns,
            along_turns,
        ]
        ends = np.cumsum([part.size for part in parts])
        self._turns = np.concatenate(parts, axis=None, out=aligned(ends[-1]))
        self._numbers = np.concatenate([[self.tiles, *ends[:3], 5 + len(down)], down, along])

    def _given(self, kernel: Kernel, *more: Any) -> Any:
        scratch = aligned(max(self.rows + 1, self.columns), CELL)
        return kernel.given(self._numbers, self._turns, scratch, *more)

    def to_tiles(self, rows: Any, scales: Any, spectra: Sequence[NDArray[np.float32]]) -> None:
        """Write the spectrum of each row times its scale. A short row is continued with zeros."""
        forward, tail = self._given(_forward), np.zeros(self.length - len(rows[0]) + self.columns, np.float32)
        whole, tiles = len(rows[0]) // self.columns, aligned(self.floats)
        for row, scale, spectrum in zip(rows, scales, spectra, strict=True):
            if len(row) != len(rows[0]) or len(row) > self.length or spectrum.size < self.floats:
                raise ValueError("The arrays do not fit the transform.")
            tail[: len(row) % self.columns] = row[whole * self.columns :]
            forward(row, whole, tail, scale, tiles, spectrum)

    def forward(self, rows: Any, bins: slice) -> NDArray[np.complex64]:
        """Some bins of each row's spectrum, divided by the length."""
        tiles, bands = aligned(self.floats), self._bands(len(rows), bins)
        forward, pick = self._given(_forward), self._given(_pick, tiles, bins.start, bins.stop)
        for row, band in zip(rows, bands, strict=True):
            if len(row) != self.length:
                raise ValueError("The samples do not fit the transform.")
            forward(row, self.rows, row, 1 / self.length, tiles, tiles)
            pick(band.view(np.float32))
        return bands[:, LANES:-LANES]

    def inverse(self, spectra: NDArray[Any], bins: slice) -> NDArray[np.float32]:
        """Undo ``forward``, with zeros in the other bins."""
        samples, (band,) = aligned(len(spectra), self.length), self._bands(1, bins)
        inverse = self._given(_inverse, aligned(self.floats), bins.start, bins.stop, band.view(np.float32))
        band[:] = 0
        for spectrum, row in zip(spectra, samples, strict=True):
            band[LANES:-LANES] = spectrum
            if 2 * (bins.stop - 1) == self.length:  # this bin is its own mirror image, and is met twice
                band[-LANES - 1] /= 2
            inverse(row)
        return samples

    def _bands(self, count: int, bins: slice) -> NDArray[np.complex64]:
        """With a margin on each side, for the cells that lie only partly in the band."""
        if not 0 < bins.start <= bins.stop <= self.length // 2 + 1:
            raise ValueError("The bins must lie above zero and up to the Nyquist frequency.")
        return np.empty((count, bins.stop - bins.start + 2 * LANES), np.complex64)


class Lags:
    """The inverse transform of cross-spectra, tile by tile, and only for the rows that hold kept lags."""

    def __init__(self, grid: Grid, lags: int) -> None:
        self._grid, self._lags = grid, lags
        self._before = -(-lags // grid.columns)
        rows = np.arange(-self._before, lags // grid.columns + 1)
        bins = grid._starts[:, None] + np.arange(LANES)
        # Each bin also stands for its mirror image. Those that two tiles hold are counted in the first.
        weights = np.where(2 * bins % grid.rows == 0, 1, 2) * (bins >= LANES * np.arange(grid.tiles)[:, None])
        factors = unit_roots(rows[:, None] * bins[:, None], grid.rows) * weights[:, None]
        self._factors = factors.astype(np.complex64).view(np.float32)

    def of(self, tiles: Iterator[NDArray[np.float32]], count: int) -> NDArray[np.float32]:
        """Σ a(t)·b(t+τ) times the length, from each tile in turn of ``count`` products A·conj(B)."""
        columns, rows = self._grid.columns, self._factors.shape[1]
        sums = aligned(count, rows * columns)
        sums[:] = 0
        add = self._grid._given(_add_lags, sums, count, rows)
        for tile, (cells, factors) in enumerate(zip(tiles, self._factors, strict=True)):
            add(tile, factors, cells)
        return sums[:, self._before * columns - self._lags :][:, : 2 * self._lags + 1]


def _tiles(rows: int) -> int:
    return -(-(rows // 2 + 1) // LANES)


@lru_cache(maxsize=1)
def _sides() -> list[int]:
    lengths = (2**a * 3**b * 5**c for a in range(16) for b in range(10) for c in range(7))
    return sorted(length for length in lengths if _FEWEST_ROWS <= length <= 2**15)


def _cost(rows: int, columns: int, kept_rows: float = 0) -> float:
    """Roughly, in passes over a cell. Long sides fall out of the cache."""
    down = rows * -(-columns // CELL) * (2 + len(radices(rows)) + rows / 400)
    return down + _tiles(rows) * columns * (3 + len(radices(columns)) + columns / 400 + kept_rows / 4)


@lru_cache(maxsize=8)
def grid_of(length: int) -> Grid | None:
    """None if the length is too short, or has a prime factor over 5."""
    sides = _sides()
    shapes = [(length // side, side) for side in sides if side >= CELL and length % side == 0]
    shapes = [shape for shape in shapes if shape[0] in sides]
    return Grid(*min(shapes, key=lambda shape: _cost(*shape))) if shapes else None


@lru_cache(maxsize=4)
def padded_grid(samples: int, lags: int) -> tuple[Grid, Lags]:
    """Long enough that a correlation is linear, not circular, at every lag that is kept."""
    sides = _sides()
    shapes = [
        (sides[at], columns)
        for columns in sides
        if columns % CELL == 0
        for at in range(len(sides))[np.searchsorted(sides, math.ceil((samples + lags) / columns)) :][:3]
    ]
    # Every pair's product costs by the cell too.
    grid = Grid(*min(shapes, key=lambda s: _cost(s[0], s[1], 2 * lags / s[1]) + 20 * _tiles(s[0]) * s[1]))
    return grid, Lags(grid, lags)


class _Grid:
    """A grid as a kernel sees it."""

    def __init__(self, numbers: Longs, turns: Floats) -> None:
        self.tiles, self._by_lane, self._by_tile = numbers[0], turns, turns + numbers[1]
        self.down = Transform(numbers + 5, turns + numbers[2])
        self.along = Transform(numbers + numbers[4], turns + numbers[3])
        self.rows, self.columns = self.down.length, self.along.length

    def first_row(self, tile: Value) -> Value:
        return smaller(tile * LANES, (self.rows >> 1) + 1 - LANES)

    def each_tile(self, tiles: Floats) -> Iterator[tuple[Value, Value, Floats]]:
        for tile in loop(0, self.tiles):
            yield tile, self.first_row(tile), tiles + tile * self.columns * CELL

    def each_strip(self) -> Iterator[Value]:
        """The first of each 32 columns."""
        for column in loop(0, self.columns, CELL):
            yield smaller(column, self.columns - CELL)

    def twiddle(self, tile: Value, column: Value) -> Complex:
        return Complex.load(self._by_lane, column) * Complex.single(
            self._by_tile, tile * self.columns + column
        )

    def in_band(self, low: Value, first: Value, stop: Value) -> Iterator[tuple[bool, Value]]:
        """Where the cell from bin ``low`` on lies in a band with margins, as it is or as a mirror image."""
        for mirrored, start in ((False, low), (True, self.rows * self.columns - low - (LANES - 1))):
            with when((start > first - LANES) & (start < stop)):
                yield mirrored, 2 * (start - first + LANES)


@Kernel
def _forward(
    numbers: Longs,
    turns: Floats,
    strip: Floats,
    samples: Floats,
    whole_rows: Int,
    tail: Floats,
    scale: Float,
    tiles: Floats,
    spectrum: Floats,
) -> None:
    """``tiles`` is for work. It may be the ``spectrum`` itself, if that is in the cache."""
    grid = _Grid(numbers, turns)
    for column in grid.each_strip():
        for source, start, stop in ((samples, 0, whole_rows), (tail, whole_rows, grid.rows)):
            for row in loop(start, stop):
                here = source + ((row - start) * grid.columns + column)
                here.prefetch(CELL + LANES, CELL)
                both = Complex.load(here, 0)
                Complex(both.real * (0.5 * scale), both.imag * (0.5 * scale)).store(strip, row)
        grid.down.apply(strip)
        for _, first, cells in grid.each_tile(tiles):
            # The spectra of two real columns are the even and the odd part of the complex one.
            for part in range(4):
                found = []
                for lane in range(LANES):
                    own = Complex.load(strip, grid.down.place[first + lane])
                    mirror = Complex.load(strip, grid.down.place[grid.rows - first - lane]).conjugate()
                    one = own + mirror if part < 2 else (own - mirror).times_minus_i()
                    found.append(one.imag if part % 2 else one.real)
                for lane, value in enumerate(transposed(found)):
                    cells[column * CELL + ((part // 2 * LANES + lane) * CELL + part % 2 * LANES)] = value
    for tile, _, cells in grid.each_tile(tiles):
        done = spectrum + tile * grid.columns * CELL
        for column in loop(0, grid.columns):
            done.prefetch((column + grid.columns) * CELL, CELL)
            (Complex.load(cells, column) * grid.twiddle(tile, column)).store(done, column)
        grid.along.apply(done)


@Kernel
def _pick(
    numbers: Longs, turns: Floats, _: Floats, tiles: Floats, first: Int, stop: Int, band: Floats
) -> None:
    grid = _Grid(numbers, turns)
    for _tile, row, cells in grid.each_tile(tiles):
        for k in loop(0, grid.columns):
            for mirrored, at in grid.in_band(row + grid.rows * k, first, stop):
                value = Complex.load(cells, grid.along.place[k])
                value = value.conjugate().reversed() if mirrored else value
                band[at], band[at + LANES] = interleaved(value.real, value.imag)


@Kernel
def _inverse(
    numbers: Longs,
    turns: Floats,
    strip: Floats,
    tiles: Floats,
    first: Int,
    stop: Int,
    band: Floats,
    samples: Floats,
) -> None:
    """Real samples are the forward transform of their spectrum's conjugate."""
    grid, zeros = _Grid(numbers, turns), constant([0.0] * LANES)
    for tile, row, cells in grid.each_tile(tiles):
        for k in loop(0, grid.columns):
            Complex(zeros, zeros).store(strip, k)
            for mirrored, at in grid.in_band(row + grid.rows * k, first, stop):
                halves = band.lanes(at), band.lanes(at + LANES)
                value = Complex(*(shuffle(*halves, range(part, CELL, 2)) for part in (0, 1)))
                (Complex.load(strip, k) + (value.reversed() if mirrored else value.conjugate())).store(
                    strip, k
                )
        grid.along.apply(strip)
        for column in loop(0, grid.columns):
            (Complex.load(strip, grid.along.place[column]) * grid.twiddle(tile, column)).store(cells, column)
    for column in grid.each_strip():
        for _, row, cells in grid.each_tile(tiles):
            for part in range(4):
                found = []
                for lane in range(LANES):
                    left = Complex.load(cells, column + lane)
                    right = Complex.load(cells, column + (LANES + lane)).times_minus_i()
                    both = left - right if part < 2 else (left + right).conjugate()
                    found.append(both.imag if part % 2 else both.real)
                for lane, across in enumerate(transposed(found)):
                    strip[(row + lane if part < 2 else grid.rows - row - lane) * CELL + part % 2 * LANES] = (
                        across
                    )
        grid.down.apply(strip)
        for row in loop(0, grid.rows):
            here = samples + (row * grid.columns + column)
            here.prefetch(CELL + LANES, CELL)
            Complex.load(strip, grid.down.place[row]).store(here, 0)


@Kernel
def _add_lags(
    numbers: Longs,
    turns: Floats,
    strip: Floats,
    sums: Floats,
    count: Int,
    rows: Int,
    tile: Int,
    factors: Floats,
    products: Floats,
) -> None:
    grid = _Grid(numbers, turns)
    for product in loop(0, count):
        for k in loop(0, grid.columns):
            Complex.load(products, product * grid.columns + grid.along.place[k]).store(strip, k)
        grid.along.apply(strip)
        for column in loop(0, grid.columns, LANES):
            found = [
                Complex.load(strip, grid.along.place[column + lane]) * grid.twiddle(tile, column + lane)
                for lane in range(LANES)
            ]
            real, imag = transposed([one.real for one in found]), transposed([one.imag for one in found])
            for row in loop(0, rows):
                at = (product * rows + row) * grid.columns + column
                plus, minus = sums.lanes(at), constant([0.0] * LANES)
                for lane in range(LANES):
                    factor = Complex.single(factors, row * LANES + lane)
                    plus = multiply_add(real[lane], factor.real, plus)
                    minus = multiply_add(imag[lane], factor.imag, minus)
                sums[at] = plus - minus
