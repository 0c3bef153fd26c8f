"""Agreement between chains."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from scipy.special import ndtri

from xerr._chunked.apply import Fields, apply
from xerr._chunked.limits import check_memory
from xerr._chunked.reduction import Reduction
from xerr._diagnostics.survey import OfDiagnostics, Survey
from xerr._engine.public import analysis
from xerr._kernels.arrays import Bools, Floats, at
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.pooled import Pooled
from xerr._kernels.reducing.summary import Summary
from xerr._options import checks
from xerr._options.options import Dims, StatisticLike
from xerr._samples.prepare import Data
from xerr._statistics.callable import samples_of, unbinned

_RANK_BYTES = 128  # for each sample, at the peak


@analysis
def rhat(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    method: str = "split",
    **options: Unpack[OfDiagnostics],
) -> xr.Dataset:
    """The split R-hat convergence diagnostic, which compares the halves of all chains.

    Above 1.01, the chains or their halves do not yet sample one distribution.

    Parameters
    ----------
    method : str, default "split"
        "split" compares the samples as they are, in bounded memory. "rank" is the default of Stan
        and ArviZ (Vehtari et al., 2021): the larger R-hat of the samples' normal scores and of
        those of their distances from the median. It also detects chains of different variance, and
        is robust to heavy tails, but holds all chains of one series in memory at a time.
    chain_dim : str, optional
        The dimension that holds the chains. Without it, the halves of one chain are compared.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``: R-hat as ``m``.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> samples = np.random.default_rng(0).normal(size=(4, 1000))
    >>> x = xr.DataArray(samples, dims=("chain", "time"), name="x")
    >>> print(f"{xerr.rhat(x, chain_dim='chain').x:.2f}")
    1.00
    >>> x[0] /= 3
    >>> print(xerr.rhat(x, chain_dim="chain", method="rank").x.item() > 1.01)
    True
    """
    checks.choice("method", method, ("split", "rank"))
    survey = Survey(obj, dim, statistic, options)
    if method == "split":
        found = survey.run(_split_rhat, Reduction(Grid.of_blocks(survey.n, 2, 16384), order=2))
    else:
        size = survey.n * survey.series.n_chains
        way_out = 'Use method="split", or thin the data'
        check_memory(_RANK_BYTES * size, f"Ranking the {size:,} samples of a series", way_out)
        task, found = partial(_rank_rhat, survey.skipna), {}
        for name, (dims, data, *_) in survey.series.variables.items():
            fields = apply(task, [data], unbinned(survey.n), {"": ((), float)})
            found[name] = {"": xr.Variable(dims, fields[""])}
    return survey.result(found, f"{method} R-hat", {"method": "rhat", "rule": method})


def _split_rhat(pooled: Pooled) -> tuple[Floats]:
    halves = _halves(pooled.counts > 0)
    return (_ratio(halves, pooled.counts, *np.moveaxis(pooled.summary.sums, 2, 0)),)


def _rank_rhat(skipna: bool, summary: Summary) -> Fields:
    """From the samples as they are: a shift would make ties, and break them."""
    from scipy.stats import rankdata  # slow to import

    samples = samples_of(summary)
    is_sound = (~np.isinf(samples) if skipna else np.isfinite(samples)).all((1, 2))
    halves = _halves(~np.isnan(samples))
    is_used = ~np.isnan(samples) & (halves[0] | halves[1])
    rows = np.where(is_used, samples, np.nan).reshape(len(samples), -1)
    n, ordered = is_used.sum((1, 2)), np.sort(rows)
    median = (at(ordered, (n - 1) // 2) + at(ordered, n // 2)) / 2

    def of_scores(values: Floats) -> Floats:
        ranks = rankdata(np.where(np.isnan(values), np.inf, values), axis=-1)
        scores = ndtri((ranks - 3 / 8) / (n[:, None] + 1 / 4)).reshape(samples.shape)
        scores = np.where(is_used, scores, 0)
        return _ratio(halves, is_used, scores, scores**2)

    # Two values, equally often, are all at one distance from their median.
    larger = np.fmax(of_scores(rows), of_scores(abs(rows - median[:, None])))
    return {"": np.where(is_sound, larger, np.nan)}


def _halves(is_filled: Bools) -> tuple[Bools, Bools]:
    """Of each chain's bins. An odd one in the middle is in neither."""
    rank = is_filled.cumsum(-1)
    half = np.where(rank[..., -1:] >= 4, rank[..., -1:] // 2, 0)
    return (rank <= half), (rank > rank[..., -1:] - half)


def _ratio(halves: tuple[Bools, Bools], *powers: Floats | Bools) -> Floats:
    """R-hat, from the bins' counts, sums and sums of squares."""
    n, total, squares = (
        np.hstack([(values * mask).sum(-1) for mask in halves]) for values in powers
    )
    n_halves, n_all = (n > 0).sum(-1), n.sum(-1)
    within = np.nansum(np.maximum(squares - total**2 / n, 0), -1) / (n_all - n_halves)
    between = np.nansum(n * (total / n - (total.sum(-1) / n_all)[:, None]) ** 2, -1) / (
        n_halves - 1
    )
    return np.sqrt(1 + (between / within - 1) * n_halves / n_all)
