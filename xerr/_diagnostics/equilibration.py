"""Where a series has settled."""

from collections.abc import Hashable
from typing import Unpack

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._core.arguments import Binning, Derived, Gaps, Statistic
from xerr._core.containers import Data, analysis
from xerr._diagnostics.survey import Survey
from xerr._kernels.arrays import Ints, alike, block_sums, pick
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.series import Series, for_all
from xerr._kernels.testing.noise import settled_noise

_BATCH = 5  # in units of 2τ


class Options(Derived, Gaps, Binning):
    """It has no `chain_dim`: each chain settles on its own."""


@analysis
def equilibration(
    obj: Data, dim: Hashable = "time", statistic: Statistic = "mean", **options: Unpack[Options]
) -> xr.Dataset:
    """The position of the first sample to keep, for each series and each chain.

    It is the cut, within the first half, that minimises the error of the mean of the rest
    (White's MSER rule, 1997). The rule is applied to batches several τ long, so that it sees
    a slow approach below the samples' own noise. A wild first sample costs one batch.

    Parameters
    ----------
    {shared}

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: the position as ``m``, an integer. It is 0 for a series that is
        constant, empty or not finite. Near n/2, it means that the series never settles.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> time = np.arange(10_000)
    >>> noise = np.random.default_rng(0).normal(size=time.size)
    >>> x = xr.DataArray(noise + 10 * np.exp(-time / 100), dims="time", name="x")
    >>> print(250 < xerr.equilibration(x).x.item() < 700)
    True
    """
    survey = Survey(obj, dim, statistic, options)
    found = survey.run(_first_to_keep, Reduction(Grid.dyadic(survey.n, options["max_bins"])))
    found = {name: {"": own[""].fillna(0).astype(np.int64)} for name, own in found.items()}
    return survey.result(found, "first sample to keep", {"method": "equilibration"})


def _first_to_keep(pooled: Pooled) -> tuple[Ints]:
    batches = (series for series in pooled.series() if series.size >= 8)
    n_dropped = for_all(_n_to_drop, batches, np.zeros(pooled.n.size, int))
    first = ((pooled.counts[:, 0] > 0).cumsum(-1) <= n_dropped[:, None]).sum(-1)
    return (np.where(n_dropped > 0, first * pooled.grid.period, 0),)


def _n_to_drop(series: Series) -> Ints:
    # About the late mean, so that a wild start does not drown the rest in rounding.
    late, found = (..., slice(series.size // 2, None)), np.zeros(len(series.rows), int)
    n_late = series.counts[late].sum(-1)
    deviations = (
        series.deviations - series.counts * (series.deviations[late].sum(-1) / n_late)[:, None]
    )
    twice_tau = settled_noise(series)[0] / ((deviations[late] ** 2).sum(-1) / n_late)
    lengths = np.fmin(np.fmax(_BATCH * twice_tau, 1), max(series.size // 50, 1)).astype(int)
    for length, rows in alike(lengths):
        edges = np.append(np.arange(0, series.size, length), series.size)
        sums, counts = (block_sums(pick(a, rows), edges) for a in (deviations, series.counts))
        total, squares, n = (
            a[:, ::-1].cumsum(-1)[:, ::-1] for a in (sums, sums**2 / counts, counts)
        )
        variance = (squares - total**2 / n) / n**2
        found[rows] = edges[variance[:, : sums.shape[1] // 2 + 1].argmin(-1)]
    return found
