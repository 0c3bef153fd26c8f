"""Where a series has settled."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._core import checks
from xerr._core.containers import Data, analysis
from xerr._core.inputs import Inputs
from xerr._core.survey import Survey, report, survey_fields
from xerr._kernels.grid import Grid
from xerr._kernels.record import Record
from xerr._kernels.series import block_sums
from xerr._kernels.stability import settled_noise

_BATCH = 5  # in units of 2τ


@analysis
def equilibration(
    obj: Data, dim: Hashable = "time", *, skipna: bool = True, max_bins: int | None = 16384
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
    inputs = Inputs(obj, dim)
    reduction = Reduction(Grid.dyadic(inputs.n, checks.max_bins(max_bins)))
    survey = Survey("first sample to keep", _first_to_keep)
    fields = survey_fields(inputs, reduction, survey, skipna, {})
    fields = {name: {"": own[""].fillna(0).astype(np.int64)} for name, own in fields.items()}
    return report(inputs, fields, survey, {"method": "equilibration"})


def _first_to_keep(record: Record) -> float:
    series = record.series()
    size = series.deviations.size
    if size < 8:
        return 0
    # About the late mean, so that a wild start does not drown the rest in rounding.
    late = slice(size // 2, None)
    sums = (
        series.deviations
        - series.counts * series.deviations[late].sum() / series.counts[late].sum()
    )
    twice_tau = settled_noise(series)[0] / ((sums[late] ** 2).sum() / series.counts[late].sum())
    batch = int(np.fmin(np.fmax(_BATCH * twice_tau, 1), max(size // 50, 1)))
    edges = np.append(np.arange(0, size, batch), size)
    sums, counts = block_sums(sums, edges), block_sums(series.counts, edges)
    total, squares, n = (np.cumsum(a[::-1])[::-1] for a in (sums, sums**2 / counts, counts))
    variance = (squares - total**2 / n) / n**2
    cut = int(np.argmin(variance[: sums.size // 2 + 1]))
    return np.flatnonzero(record.counts[0])[edges[cut]] * record.grid.period if cut else 0
