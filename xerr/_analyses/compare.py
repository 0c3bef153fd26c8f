"""Several estimators side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr

from xerr._engine.public import analysis
from xerr._engine.result import Output, result_of
from xerr._engine.run import estimate
from xerr._kernels.linear.errors import Error
from xerr._kernels.series import Series
from xerr._methods.block_bootstrap import BlockBootstrap
from xerr._methods.blocking import Blocking
from xerr._methods.gamma import Gamma
from xerr._methods.jackknife import Jackknife
from xerr._methods.method import Method
from xerr._methods.runs import Runs
from xerr._methods.stationary_bootstrap import StationaryBootstrap
from xerr._options import checks
from xerr._options.options import (
    Dims,
    Options,
    Shared,
    StatisticLike,
)
from xerr._samples.prepare import Data, Source, prepare
from xerr._statistics.named import named


@dataclass(frozen=True, kw_only=True)
class Naive(Method):
    """The error that the samples would have if they were independent."""

    name: ClassVar = "naive"

    def measure(self, series: Series) -> Error:
        return Error(np.sqrt(series.variance / (series.n - 1)), series.n - 1)


@analysis
def compare(
    obj: Data,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    methods: Sequence[str] | None = None,
    n_resamples: int = 1000,
    rng: checks.Rng = None,
    **options: Unpack[Shared],
) -> xr.Dataset:
    """The estimators and the naive error side by side, from one read of the data.

    Parameters
    ----------
    methods : sequence of str, optional
        Any of "sbootstrap", "bootstrap", "jackknife", "blocking", "gamma", "runs" and "naive",
        each with its defaults. By default all but "bootstrap", with "runs" only where
        `chain_dim` holds several.

    Returns
    -------
    Dataset or DataTree
        The estimators' results along the dimension ``method``. A field that a method lacks is
        NaN there. It is lazy if `obj` is chunked.

    Notes
    -----
    Pick a method with ``result.sel(estimator="gamma")``: that coordinate lies along
    ``method``. In ``sel(method="gamma")``, xarray takes the word for its own keyword, and selects
    nothing.

    Examples
    --------
    Moving sums of four, whose true error is twice the naive one:

    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> result = xerr.compare(x, methods=["naive", "blocking", "sbootstrap"], rng=1)
    >>> result.x_error.values.round(2)
    array([0.01, 0.02, 0.02])
    """
    checked = Options.of(options)
    own = named(statistic, checked)
    samples = prepare(Source(obj, dim), checked, own.settling)
    seed = checks.seed(rng)
    random: dict[str, Any] = {
        "n_resamples": n_resamples,
        "block_length": None,
        "interval": "calibrated",
        "seed": seed,
    }
    every = (
        StationaryBootstrap(**random),
        BlockBootstrap(**random),
        Jackknife(),
        Blocking(),
        Gamma(),
        Runs(),
        Naive(),
    )
    known = {method.name: method for method in every}
    if methods is None:
        left_out = ("bootstrap", "runs") if samples.n_chains < 2 else ("bootstrap",)
        methods = [name for name in known if name not in left_out]
    names = [methods] if isinstance(methods, str) else list(methods)
    names = list(dict.fromkeys(checks.choice("methods", name, known) for name in names))
    if not names:
        raise ValueError("methods is empty. Leave it out to compare them all.")

    # All use the same bins, so Dask gives them the same reduction tasks.
    naive = samples.with_arrays(lambda _, variable: replace(variable.arrays, slowest=None))
    each = [estimate(naive if name == "naive" else samples, own, known[name]) for name in names]
    outputs = {
        name: Output(_stacked([found.outputs[name].fields for found in each]), attrs)
        for name, (_, attrs) in each[0].outputs.items()
    }
    settings = {"n_resamples": int(n_resamples), "seed": seed, "statistic": own.recorded}
    # As objects: Zarr has no settled format for strings of a fixed width.
    labels = np.array(names, object)
    coords = {"method": labels, "estimator": ("method", labels)}
    result = result_of(
        each[0]._replace(outputs=outputs), samples, None, coords, method="compare", **settings
    )
    try:  # a second index along a dimension breaks `stack`, so it is added only if `sel` needs it
        result.coords.to_dataset().sel(estimator=names[0])
    except KeyError:
        return result.set_xindex("estimator")
    return result


def _stacked(fields: list[Mapping[str, xr.Variable]]) -> dict[str, xr.Variable]:
    """The method with the most fields gives their order."""
    suffixes = {k: v for own in sorted(fields, key=len, reverse=True) for k, v in own.items()}
    return {
        suffix: xr.Variable.concat([own.get(suffix, like * np.nan) for own in fields], "method")
        for suffix, like in suffixes.items()
    }
