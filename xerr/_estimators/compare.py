"""Several estimators side by side."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr

from xerr._engine.public import Data, analysis
from xerr._engine.result import assemble
from xerr._engine.run import fields_of, recorded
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
from xerr._options.signatures import Options, Statistic
from xerr._samples.samples import Inputs


@dataclass(frozen=True, kw_only=True)
class Naive(Method):
    """The error that the samples would have if they were independent."""

    name: ClassVar = "naive"

    def measure(self, series: Series) -> Error:
        return Error(np.sqrt(series.variance / (series.n - 1)), series.n - 1)


@analysis
def compare(
    obj: Data,
    dim: Hashable = "time",
    statistic: Statistic = "mean",
    *,
    methods: Sequence[str] | None = None,
    n_resamples: int = 1000,
    rng: checks.Rng = None,
    **options: Unpack[Options],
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
    inputs = Inputs(obj, dim, {**options, "discard": None, "tau_exp": None}, "var")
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
        left_out = ("bootstrap", "runs") if inputs.n_chains < 2 else ("bootstrap",)
        methods = [name for name in known if name not in left_out]
    names = [methods] if isinstance(methods, str) else list(methods)
    names = list(dict.fromkeys(checks.choice("methods", name, known) for name in names))
    if not names:
        raise ValueError("methods is empty. Leave it out to compare them all.")

    # All use the same bins, so Dask gives them the same reduction tasks.
    each = {name: {**options, "tau_exp": None} if name == "naive" else options for name in names}
    found = [fields_of(obj, dim, statistic, known[name], own) for name, own in each.items()]
    rest, outputs = found[0]
    outputs = {k: (_stacked([own[k][0] for _, own in found]), v[1]) for k, v in outputs.items()}
    settings = {"method": "compare", "n_resamples": int(n_resamples), "seed": seed}
    # As objects: Zarr has no settled format for strings of a fixed width.
    labels = np.array(names, object)
    coords = {"method": labels, "estimator": ("method", labels)}
    result = assemble(rest, outputs, settings | recorded(dim, statistic, options), coords)
    try:  # a second index along a dimension breaks `stack`, so it is added only if `sel` needs it
        result.coords.to_dataset().sel(estimator=names[0])
    except KeyError:
        return result.set_xindex("estimator")
    return result


def _stacked(fields: list[dict[str, xr.Variable]]) -> dict[str, xr.Variable]:
    """The method with the most fields gives their order."""
    suffixes = {k: v for own in sorted(fields, key=len, reverse=True) for k, v in own.items()}
    return {
        suffix: xr.Variable.concat([own.get(suffix, like * np.nan) for own in fields], "method")
        for suffix, like in suffixes.items()
    }
