"""The picture that `--plot` saves."""

import argparse
import contextlib
import inspect
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from xerr import plot
from xerr._cli import weighting
from xerr._cli.selection import Samples
from xerr._cli.values import STATISTICS
from xerr._cli.writing import estimated
from xerr.plot._pyplot import pyplot

SUFFIXES = (".png", ".pdf", ".svg")
KINDS = ("errorbar", "trace", "autocorr", "blocking", "compare", "diagnostics")


def prepare() -> None:
    """Fail early without matplotlib, and do without a display."""
    pyplot().switch_backend("agg")


class _Accepted(Exception):
    """A plot got as far as computing."""


def rehearse(lazy: xr.Dataset, samples: Samples, args: argparse.Namespace) -> None:
    """Raise now if the plot will be refused: each checks its layout before it computes."""

    def stop(*_: Any, **__: Any) -> None:
        raise _Accepted

    with contextlib.suppress(_Accepted), dask.config.set(scheduler=stop):
        _draw(lazy, samples, args)


def save(result: xr.Dataset, samples: Samples, args: argparse.Namespace, path: Path) -> None:
    figure = _draw(result, samples, args)
    try:
        figure.savefig(path, dpi=150)
    finally:
        pyplot().close(figure)


def _draw(result: xr.Dataset, samples: Samples, args: argparse.Namespace) -> Any:
    kind, keywords = (
        args.plot_kind or _suitable_kind(result, args),
        weighting.keywords(samples.data, args),
    )
    takes = inspect.signature(getattr(plot, kind)).parameters
    # A plot that works from the samples must estimate what the table does.
    lacking = [k for k in keywords if k not in takes and (k != "tau_exp" or kind == "diagnostics")]
    if lacking and kind not in ("errorbar", "compare"):
        if args.plot_kind:
            raise ValueError(
                f"--plot-kind {kind} cannot allow for --{lacking[0].replace('_', '-')}."
            )
        kind = "errorbar"
    if kind in ("errorbar", "compare"):
        return getattr(plot, kind)(result)
    options = {"rng": result.attrs.get("seed")} if kind == "diagnostics" else {}
    options["statistic"] = "mean" if kind == "trace" else STATISTICS[args.statistic]
    options |= {name: value for name, value in keywords.items() if name in takes}
    if samples.aside and len(names := estimated(result)) == 1:
        options["variable"] = names[0]
    elif samples.aside and kind != "diagnostics":
        options["variable"] = names
    return getattr(plot, kind)(samples.data, samples.dim, chain_dim=samples.chain_dim, **options)


def _suitable_kind(result: xr.Dataset, args: argparse.Namespace) -> str:
    names = estimated(result)
    if args.method == "compare":
        return "compare"
    if any(result[name].size > 1 for name in names):
        return "errorbar"
    return "diagnostics" if len(names) == 1 else "trace"
