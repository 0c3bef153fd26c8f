"""How skewed the mean of a correlated series is, from the skewness and the τ of its bins."""

from typing import NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series, remembered

# The third cumulant of a long sum is that of independent terms times 1 + c(R² − 1), with R = 2τ.
# A reversible chain with one decay has c = 3/2. In a queue, high excursions also last longer, and
# c is about 3. A run that has not met one yet cannot tell the two apart, so it gets the larger.
_PERSISTENCE = 3


class OfBins(NamedTuple):
    tau: Floats  # in bins
    skewness: Floats


@remembered
def of_bins(series: Series) -> OfBins:
    """Without any cycle, whose variance would make τ look short."""
    bins = series.without_cycles.deviations
    squares = bins * bins
    variance = squares.mean(-1)
    # Not a dot product, for which BLAS would start threads that compete with Dask's.
    skewness = np.einsum("ij,ij->i", squares, bins) / series.size / variance**1.5
    power = series.fit.power - series.spectrum.offset**2
    return OfBins(power / (2 * variance), np.nan_to_num(skewness))


def of_mean(series: Series) -> Floats:
    """Shrunk by the noise that a Gaussian series would give it."""
    tau, skewness = of_bins(series)
    r = np.fmax(2 * tau, 1)
    noise = (2 * r + 4 / r) / series.size
    return shrunk(skewness, noise) * (1 + _PERSISTENCE * (r**2 - 1)) / np.sqrt(r**3 * series.size)


def shrunk(estimate: Floats, variance: Floats | float) -> Floats:
    """Towards zero, and to zero within one standard error of it."""
    return np.where(estimate**2 > variance, estimate - variance / estimate, 0)
