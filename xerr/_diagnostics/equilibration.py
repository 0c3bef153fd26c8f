"""Where a series has settled."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xerr._chunked.reduction import Reduction
from xerr._diagnostics.survey import Survey
from xerr._engine.public import analysis
from xerr._kernels.arrays import Ints
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.testing.settling import first_to_keep
from xerr._options import checks
from xerr._options.options import Attrs, Binning, Derived, Dims, Gaps, StatisticLike
from xerr._samples.prepare import Data


class OfEquilibration(Derived, Gaps, Binning, Attrs):
    """It has no `chain_dim`: each chain settles on its own."""


@analysis
def equilibration(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    method: str = "relaxation",
    **options: Unpack[OfEquilibration],
) -> xr.Dataset:
    """The length of the burn-in: the position of the first sample to keep, in each chain.

    The cut lies within the first half of the series. The samples are averaged in batches several τ
    long, which reveals a transient that is smaller than their noise. An outlier at the start
    therefore costs one batch.

    Parameters
    ----------
    method : str, default "relaxation"
        "mser" is the cut that minimises the error of the mean of the rest (White, 1997). After a
        slow transient it leaves a bias about as large as that error. "relaxation" fits an
        exponential to the transient, and moves the cut on until the remaining bias is negligible.
        It cuts nothing unless the start differs significantly from the rest.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: the position as ``m``, an integer. It is 0 for a series that is
        constant, empty or not finite. A value near n/2 means that the series never equilibrates.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> time = np.arange(10_000)
    >>> noise = np.random.default_rng(0).normal(size=time.size)
    >>> x = xr.DataArray(noise + 10 * np.exp(-time / 100), dims="time", name="x")
    >>> print(250 < xerr.equilibration(x).x.item() < 700)
    True
    """
    task = partial(_first_to_keep, method=checks.choice("method", method, ("relaxation", "mser")))
    survey = Survey(obj, dim, statistic, options)
    found = survey.run(task, Reduction(Grid.dyadic(survey.n, survey.given.options.max_bins)))
    found = {name: {"": own[""].fillna(0).astype(np.int64)} for name, own in found.items()}
    return survey.result(found, "first sample to keep", {"method": "equilibration", "rule": method})


def _first_to_keep(pooled: Pooled, method: str) -> tuple[Ints]:
    return (first_to_keep(pooled, method),)
