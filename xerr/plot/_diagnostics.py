"""One page that answers: can I trust this error bar?"""

import textwrap
from collections.abc import Hashable
from typing import TYPE_CHECKING, Unpack

import xarray as xr

from xerr._analyses.compare import compare
from xerr._analyses.estimators import gamma
from xerr._engine.advice import advice, decay_times, slower
from xerr._kernels.testing.flags import Flag
from xerr._messages import listed
from xerr._notation import concise
from xerr._options import checks
from xerr._options.options import Dims, StatisticLike
from xerr._samples.prepare import Data
from xerr.plot._arguments import OfErrors, Plottable, plotting
from xerr.plot._autocorr import correlation, draw_autocorr
from xerr.plot._blocking import draw_blocking, reblocking
from xerr.plot._compare import draw_compare
from xerr.plot._envelope import envelope
from xerr.plot._flags import ALARM, raised, word
from xerr.plot._inputs import (
    Fields,
    Samples,
    computed,
    fields,
)
from xerr.plot._labels import literal, wrapped
from xerr.plot._layout import Layout, Line
from xerr.plot._pyplot import pyplot
from xerr.plot._trace import draw_trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CALM = "#1b6b3a"
_LINE = 110  # characters that fit the page


@plotting
def diagnostics(
    obj: Plottable,
    dim: Dims = "time",
    statistic: StatisticLike = "mean",
    *,
    rng: checks.Rng = None,
    **options: Unpack[OfErrors],
) -> "Figure":
    """Show on one page whether the error bar of one estimate can be trusted.

    The heading gives the stationary bootstrap's result and explains its flags. It also names any
    other variable of the Dataset that is far slower, for `tau_exp`. Below it are `trace`,
    `autocorr`, `blocking` and `compare`.

    Parameters
    ----------
    variable : str, optional
        The variable to show, or the output of `of_means`, if there are several. It must be one
        series, or its chains.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt, numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=40_000)
    >>> x = xr.DataArray(np.convolve(noise, np.ones(4), "valid"), dims="time", name="x")
    >>> figure = xerr.plot.diagnostics(x, rng=1)
    >>> len(figure.axes)
    4
    >>> plt.close(figure)
    """
    samples = Samples(obj, dim, statistic, options)
    dim = samples.dim
    array = _one_series(samples.arrays, dim, samples.chain_dim)
    [[panel]] = Layout({array.name: array}, [dim], {}).rows
    result = samples.run(compare, array.name, rng=rng)
    bins, rho, blocks, methods, others = computed(
        (
            envelope(array, dim),
            correlation(samples, array.name),
            reblocking(samples, array.name),
            fields(result, array.name),
            _others(samples) if options["tau_exp"] is None else [],
        )
    )
    main = {suffix: field.sel({"method": "sbootstrap"}) for suffix, field in methods.items()}

    figure, axes = pyplot().subplot_mosaic("TTT;ABC", figsize=(11, 6.4), layout="constrained")
    pooled = Line(dict.fromkeys(main["value"].dims, 0), "", None)
    draw_trace(axes["T"], array, dim, bins, panel.lines)
    axes["T"].axhline(main["value"].item(), color="black", linewidth=0.8, linestyle="--")
    draw_autocorr(axes["A"], rho, [pooled])
    draw_blocking(axes["B"], blocks, [pooled])
    draw_compare(axes["C"], methods, pooled)

    figure.suptitle(_headline(main, samples), fontsize="x-large")
    if panel.title:
        figure.supxlabel(wrapped(panel.title, _LINE), fontsize="medium", color="0.3")
    flags = raised(main["flags"])
    lines = [f"{word(flag).capitalize()}: {advice(flag, main['flags'])}." for flag in flags]
    lines = (lines or ["No flag is raised."]) + _slower_one(main["tau"], others)
    color = ALARM if set(flags) - {Flag.constant} else _CALM
    axes["T"].set_title("\n".join(textwrap.fill(line, _LINE) for line in lines), color=color)
    axes["A"].set_title("Does it decay to zero?", fontsize="medium")
    axes["B"].set_title("Does it level off?", fontsize="medium")
    axes["C"].set_title("Do the methods agree?", fontsize="medium")
    return figure


def _one_series(
    arrays: dict[Hashable, xr.DataArray], dim: Hashable, chain_dim: Hashable | None
) -> xr.DataArray:
    if len(arrays) > 1:
        raise ValueError(f"The page is for one series. Choose variable= from {listed(arrays)}.")
    (array,) = arrays.values()
    others = [d for d in array.dims if d not in (dim, chain_dim)]
    if several := [d for d in others if array.sizes[d] > 1]:
        raise ValueError(
            f"The page is for one series. Select along {listed(several)} with .sel(), "
            "or pool replicas with chain_dim=."
        )
    return array.squeeze(others)


def _others(samples: Samples) -> list[xr.Dataset]:
    """Lazy results for the run's other single series."""
    dim, discard, found = samples.dim, samples.options["discard"], []
    discard = "auto" if isinstance(discard, Data) else discard  # those counts are another's
    for name, array in samples.data.items():
        chain_dim = samples.chain_dim if samples.chain_dim in array.dims else None
        rest = [d for d in array.dims if d not in (dim, chain_dim)]
        is_single = all(array.sizes[d] == 1 for d in rest)
        is_shown = name in samples.arrays and samples.options["of_means"] is None
        if is_single and not is_shown:
            array = array.squeeze(rest).reset_coords(drop=True)
            found.append(gamma(array, dim, chain_dim=chain_dim, discard=discard))
    return found


def _slower_one(tau: xr.DataArray, others: list[xr.Dataset]) -> list[str]:
    taus = {name: own for result in others for name, own in decay_times(result).items()}
    if not (found := slower(tau.variable, taus)):
        return []
    name, times = found
    text = f"Variable {name} is {times:.0f} times slower: this error may miss a faint slow mode."
    return [literal(f'{text} Give the estimator tau_exp="{name}".')]


def _headline(main: Fields, samples: Samples) -> str:
    value, error, tau, n_eff = (main[key].item() for key in ("value", "error", "tau", "n_eff"))
    units = str(main["value"].attrs.get("units", "1"))
    estimate = f"{samples.label(main['value'].name)} = {concise(value, error)}" + f" {units}" * (
        units != "1"
    )
    memory = f"τ = {float(f'{tau:.3g}'):g}     n_eff = {n_eff:,.0f}" if tau > 0 else ""
    if memory and (samples.statistic != "mean" or samples.options["of_means"]):
        memory = f"slowest input: {memory}"
    return "     ".join(filter(None, [literal(estimate), memory]))
