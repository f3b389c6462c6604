"""The correlation's own compiled loops."""

from codaflow.compiler.kernel import Kernel
from codaflow.compiler.language import (
    LANES,
    Floats,
    Int,
    Longs,
    Variable,
    constant,
    loop,
    multiply_add,
    smaller,
    where,
)
from codaflow.correlate.fft.butterflies import CELL, Complex

PARTNERS = 4  # rows that one row is multiplied with at once
TASK = 2 + 2 * PARTNERS
_CELLS = 2  # of every row and window stay in the cache while all pairs use them


@Kernel
def sum_products(
    places: Longs,
    needed: Longs,
    share: Int,
    tasks: Longs,
    count: Int,
    cells: Int,
    products: Floats,
    spectra: Floats,
    tile: Int,
) -> None:
    """Σ A·conj(B) over windows, for one tile of spectra: a blocked matrix product in each bin.

    ``places`` says where each row's windows start in ``spectra``. A task has the number of windows, where
    A's and each B's are listed in ``places``, and which of the ``products`` each B gives. Each task also
    fetches the next cells of its ``share`` of the ``needed`` places: the processor cannot follow so many.
    """
    zeros = constant([0.0] * LANES)
    for first in loop(0, cells, _CELLS):
        for number in loop(0, count):
            task = tasks + number * TASK
            windows, own, *others = (task[field] for field in range(2 + PARTNERS))
            for at in loop(number * share, (number + 1) * share):
                spectra.prefetch(needed[at] + (tile * cells + first + _CELLS) * CELL, _CELLS * CELL)
            for cell in loop(first, smaller(first + _CELLS, cells)):
                bins = spectra + (tile * cells + cell) * CELL
                sums = [(Variable(zeros), Variable(zeros)) for _ in others]
                for window in loop(0, windows):
                    a = Complex.load(bins + places[own + window], 0)
                    for other, (real, imag) in zip(others, sums, strict=True):
                        b = Complex.load(bins + places[other + window], 0)
                        real.set(multiply_add(a.imag, b.imag, multiply_add(a.real, b.real, real.get())))
                        imag.set(multiply_add(-a.real, b.imag, multiply_add(a.imag, b.real, imag.get())))
                for partner, (real, imag) in enumerate(sums):
                    Complex(real.get(), imag.get()).store(
                        products, task[2 + PARTNERS + partner] * cells + cell
                    )


@Kernel
def keep_signs(samples: Floats, count: Int) -> None:
    for width, first, stop in ((LANES, 0, count & -LANES), (1, count & -LANES, count)):
        for at in loop(first, stop, width):
            value = samples.lanes(at, width)
            samples[at] = where(value > 0, 1, where(value < 0, -1, value))
