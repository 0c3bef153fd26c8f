"""A function of the means of separate simulations."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xerr._chunked.apply import Fields
from xerr._engine.health import warn_if_unreliable
from xerr._engine.of_means import OfMeans
from xerr._engine.of_means.propagation import Propagation
from xerr._engine.of_means.sources import Sources
from xerr._engine.of_means.task import result_fields
from xerr._engine.report import Report
from xerr._engine.result import Output, result_of
from xerr._engine.run import report_for
from xerr._kernels.linear.errors import add_up
from xerr._messages import listed
from xerr._methods.choice import chosen
from xerr._methods.method import Method
from xerr._options import checks
from xerr._options.options import (
    Options,
    WithMethod,
)
from xerr._options.signatures import with_shared
from xerr._samples import stored_summary as summaries
from xerr._samples import unlabelled as plain
from xerr._samples.prepare import Data, Source, prepare
from xerr._samples.samples import Samples
from xerr._statistics.moments import Mean

_OF_DIMS = ("chain_dim", "independent", "pointwise")


@with_shared
def combine(
    f: Callable[[dict[Any, Any]], Any],
    sources: Mapping[Any, Data | plain.Plain] | xr.DataTree,
    dim: Hashable | Mapping[Any, Hashable] = "time",
    **options: Unpack[WithMethod],
) -> xr.Dataset:
    """A function of the means of separate simulations, with its error budget.

    The sources must be independent. Each has its own length and autocorrelation time, and their
    variances add.

    Parameters
    ----------
    f : callable
        A function of a dict of the sources' means. It follows the same rules as `of_means`.
    sources : mapping of DataArray or Dataset, or DataTree
        The samples of independent simulations, or their summaries. Plain arrays are accepted too.
        Their lengths, dimensions and chunks may differ.
        The keys of a tree are the paths of its nodes that have `dim`, such as "coarse/run1".
    dim : str or mapping, default "time"
        The sampling dimension, or that of each source. A dimension that another argument names
        applies to the sources that have it.
    weights : str or DataArray, optional
        Every average becomes Σwx/Σw. A name is that of a variable in each source; give a source
        without weights the number 1 under that name.
    of_means : None
        Not accepted here, because `f` is the function of the means.

    Returns
    -------
    Dataset
        The variables of `sbootstrap` for each output ``m``. ``m_budget`` holds the share of the
        variance that each ``source`` contributes. The result is lazy if any source is chunked.

    Examples
    --------
    The errors of these means are 0.04 and 0.03:

    >>> import numpy as np, xarray as xr, xerr
    >>> rng = np.random.default_rng(0)
    >>> short = xr.DataArray(rng.normal(3, 4, 10_000), dims="time")
    >>> long = xr.DataArray(rng.normal(1, 6, 40_000), dims="time")
    >>> result = xerr.combine(lambda a: a["short"] - a["long"], {"short": short, "long": long})
    >>> print(f"{result.value_error:.2f}", result.value_budget.values.round(1))
    0.05 [0.6 0.4]
    """
    method, checked = chosen(options), Options.of(options)
    if not callable(f):
        raise TypeError(f"The first argument must be a function of the means; got {f!r}.")
    if checked.of_means is not None:
        raise TypeError("combine takes no of_means: f is its function of the means.")
    members, report = _members(_by_key(sources, dim), dim, method, replace(checked, of_means=f))
    derived = OfMeans(Sources.of_several(members, f, checked.pointwise), Mean(), report)

    layout = derived.layout
    if taken := {"source", *(f"{k}_budget" for k in layout.dims)} & {*layout.sizes, *layout.dims}:
        raise ValueError(f"The budget needs the name {listed(taken)}. Rename it in what f returns.")
    forms = {**report.forms((layout.size,)), "budget": ((layout.size, len(members)), float)}
    fields = derived.apply(_with_budget, forms)
    budgets = layout.split(fields.pop("budget"), "source")
    outputs: dict[Any, Any] = {}
    for name, output in (found := derived.found(fields)).outputs.items():
        attrs = {"long_name": f"share in the variance of {name}"}
        outputs |= {name: output, f"{name}_budget": Output({"": budgets[name]}, attrs)}

    keys = list(members)
    is_numeric = all(isinstance(key, int | float | np.number) for key in keys)
    labels = np.array(keys) if is_numeric else np.array(list(map(str, keys)), object)
    # What the sources have in common is recorded, and the fewest bins of any.
    max_bins = checked.max_bins and min(own.options.max_bins for own in members.values())
    rest = xr.merge(
        [xr.Dataset(attrs=own.rest.attrs) for own in members.values()],
        combine_attrs="drop_conflicts",
    )
    common = replace(
        members[keys[0]], rest=rest, options=replace(checked, of_means=f, max_bins=max_bins)
    )
    recorded = tuple(dim) if isinstance(dim, list) else dim
    result = result_of(
        found._replace(outputs=outputs), common, method, {"source": labels}, dim=recorded
    )
    warn_if_unreliable([result])
    return result


def _by_key(sources: Any, dim: Any) -> Mapping[Any, Any]:
    if isinstance(sources, xr.DataTree):
        nodes = {path: node.to_dataset() for path, node in sources.subtree_with_keys}
        sources = {
            path: node
            for path, node in nodes.items()
            if summaries.has_samples(node, _own(dim, path))
        }
    elif isinstance(sources, xr.Dataset) or not isinstance(sources, Mapping):
        raise TypeError(
            "sources must be a dict of DataArrays or Datasets, or a DataTree, not a "
            f"{type(sources).__name__}. For the variables of one simulation, use of_means."
        )
    if not sources:
        raise ValueError(f"There is no source with samples along dim={dim!r}.")
    for key, source in sources.items():
        if not isinstance(source, xr.DataArray | xr.Dataset | xr.DataTree | plain.Plain):
            raise TypeError(f"The source {key!r} must hold samples; got {type(source).__name__}.")
    return {k: v.to_dataset() if isinstance(v, xr.DataTree) else v for k, v in sources.items()}


def _own(value: Any, key: Any) -> Any:
    return value.get(key) if isinstance(value, Mapping) else value


def _members(
    sources: Mapping[Any, Data], dim: Any, method: Method, options: Options
) -> tuple[dict[Any, Samples], Report]:
    along = {key: {"dim": _own(dim, key)} for key in sources}
    sources = {key: plain.labelled(source, along[key]) for key, source in sources.items()}
    beside = [
        d for own in vars(options).values() if isinstance(own, xr.DataArray) for d in own.dims
    ]
    members, reports = {}, []
    known: dict[Any, Any] = {}
    for key, source in sources.items():
        chain_dim = options.chain_dim if options.chain_dim in (*source.dims, *beside) else None
        # The dimensions of groups are known only once they are made.
        absent = {d for own in sources.values() for d in own.dims} - {*source.dims, *beside}
        named: Any = {
            k: tuple(d for d in getattr(options, k) if d not in absent) for k in _OF_DIMS[1:]
        }
        with _concerning(key):
            own = replace(options, chain_dim=chain_dim, **named)
            members[key] = series = Mean().series(prepare(Source(source, along[key]["dim"]), own))
            known |= dict.fromkeys([*source.dims, *beside, *series.sizes])
    for name in _OF_DIMS:
        given = checks.dims(getattr(options, name) or ())
        if foreign := [dim for dim in given if dim not in known]:
            raise ValueError(
                f"{name} names {listed(foreign)}, which no source has. Choose from {listed(known)}."
            )
    for key, series in members.items():
        with _concerning(key):
            reports.append(report_for(series, Mean(), method))
            method.grid(series.n, series.n_chains, None)
    if options.skipna and len({report.skipna for report in reports}) > 1:
        raise ValueError("Some summaries were made with skipna=False. Give that here too.")
    if len({report.n_replicates for report in reports}) > 1:
        raise ValueError(
            f"method={method.name!r} needs as many runs in each source. Choose another."
        )
    return members, replace(reports[0], flags=reduce(or_, (report.flags for report in reports)))


@contextmanager
def _concerning(key: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(f"This concerns the source {key!r}.")
        raise


def _with_budget(propagation: Propagation) -> Fields:
    fields, size = result_fields(propagation), propagation.places.size
    tau, measure = propagation.tau, propagation.report.method.measure
    variances = np.column_stack(
        [
            add_up(linear.parts(slopes, tau), size, measure)[0].error ** 2
            for linear, slopes in propagation.linear.members(propagation.slopes)
        ]
    )[np.argsort(propagation.places.ravel())]
    shares = variances / variances.sum(-1, keepdims=True)
    return fields | {"budget": np.where(fields["error"][:, None] > 0, shares, np.nan)}
