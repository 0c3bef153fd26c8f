"""Run a method on labelled data: what every estimator's public function calls."""

from collections.abc import Callable, Hashable, Sequence
from math import prod
from typing import Any, NamedTuple

import xarray as xr

from xerr._chunked.limits import check_memory
from xerr._chunked.summaries import Summaries
from xerr._core import checks, of_means
from xerr._core.containers import Data
from xerr._core.custom import Custom
from xerr._core.inputs import Inputs
from xerr._core.method import Method
from xerr._core.named import Named
from xerr._core.results import assemble, check_free, describe
from xerr._core.sharing import check_shareable, shared_plans
from xerr._core.verdict import Verdict
from xerr._kernels.statistics import STATISTICS

Statistic = str | Callable[..., Any]
OfMeans = Callable[[Any], Any] | None
Dims = Hashable | Sequence[Hashable]


class Shared(NamedTuple):
    """The arguments that all estimators take."""

    dim: Hashable
    statistic: Statistic
    of_means: OfMeans
    independent: Dims
    chain_dim: Hashable | None
    skipna: bool
    confidence_level: float
    max_bins: int | None


def estimate(obj: Data, method: Method, shared: Shared) -> xr.Dataset:
    independent = _dims(shared.independent)
    level, max_bins = (
        checks.confidence_level(shared.confidence_level),
        checks.max_bins(shared.max_bins),
    )
    inputs = Inputs(obj, shared.dim, shared.chain_dim)
    n_replicates = method.n_replicates(inputs.n_chains)
    verdict = Verdict(method, level, bool(shared.skipna), inputs.hole, n_replicates)
    statistic = _statistic(shared, verdict)
    sharing = method.keep_replicates or shared.of_means is not None
    if sharing:
        check_free(inputs.rest, ["replicate"])
    if sharing or independent:
        check_shareable(inputs, independent)

    reduction = statistic.reduction(method.grid(inputs.n, inputs.n_chains, max_bins))
    way_out = (
        "A callable needs the whole series: use a named statistic or of_means, or thin the data"
        if isinstance(statistic, Custom)
        else "Give max_bins a moderate value, and let blocks be long or automatic"
    )
    summaries = {
        name: Summaries(v.data, reduction, way_out) for name, v in inputs.variables.items()
    }
    n_held = max(prod(map(max, s.chunks)) for s in summaries.values()) * method.keep_replicates
    n_bytes = 8 * n_replicates * (n_held + 4 * (reduction.order + 1))
    check_memory(n_bytes, f"{n_replicates:,} replicates", "Ask for fewer")
    plans: dict[Hashable, list[Any]] = {name: [] for name in summaries}
    if sharing and n_replicates:
        plans = shared_plans(inputs, summaries, statistic.block_length, independent)

    settings = {"method": method.name, **method.settings(), **shared._asdict()}
    settings |= {"independent": independent or None, "confidence_level": level}
    settings |= {"skipna": verdict.skipna, "max_bins": max_bins or "none"}
    if shared.of_means is not None:
        rest, outputs = of_means.outputs(
            shared.of_means, inputs, summaries, plans, verdict, max_bins
        )
        return assemble(rest, outputs, settings | {"statistic": None})

    what = statistic.name if isinstance(statistic, Named) else "statistic"
    keeps_units = isinstance(statistic, Named) and STATISTICS[what].keeps_units
    outputs = {}
    for name, variable in inputs.variables.items():
        rows = summaries[name].map(statistic, verdict.width, *plans[name])
        attrs = describe(variable.attrs, name, what, keeps_units)
        outputs[name] = verdict.unpack(rows, variable.dims), attrs
    return assemble(inputs.rest, outputs, settings)


def _dims(dims: Dims) -> tuple[Hashable, ...]:
    return tuple(dims) if isinstance(dims, list | tuple | set) else (dims,)


def _statistic(shared: Shared, verdict: Verdict) -> Named | Custom:
    if shared.of_means is not None:
        if not callable(shared.of_means):
            raise TypeError(f"of_means must be a function of the means; got {shared.of_means!r}.")
        if shared.statistic != "mean":
            raise ValueError(
                "Give either statistic or of_means. For a function of higher moments, "
                "make them variables: xr.Dataset({'x': x, 'x2': x**2})."
            )
    if callable(shared.statistic):
        return Custom.checked(shared.statistic, verdict, shared.max_bins)
    return Named(checks.choice("statistic", shared.statistic, STATISTICS), verdict)
