"""The picture that `--plot` saves."""

import argparse
import contextlib
import inspect
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from xerr import plot
from xerr._cli.selection import Samples
from xerr._cli.writing import estimated
from xerr._samples import stored_summary as summaries
from xerr.plot._pyplot import pyplot

SUFFIXES = (".png", ".pdf", ".svg")
KINDS = ("errorbar", "trace", "autocorr", "blocking", "compare", "diagnostics")

Keywords = dict[str, Any]  # what the estimator was given, beside its own settings


def prepare() -> None:
    """Fail early without matplotlib, and do without a display."""
    pyplot().switch_backend("agg")


class _Accepted(Exception):
    """A plot got as far as computing."""


def rehearse(
    lazy: xr.Dataset, samples: Samples, keywords: Keywords, args: argparse.Namespace
) -> None:
    """Raise now if the plot will be refused: each checks its layout before it computes."""

    def stop(*_: Any, **__: Any) -> None:
        raise _Accepted

    with contextlib.suppress(_Accepted), dask.config.set(scheduler=stop):
        _draw(lazy, samples, keywords, args)


def save(
    result: xr.Dataset, samples: Samples, keywords: Keywords, args: argparse.Namespace, path: Path
) -> None:
    figure = _draw(result, samples, keywords, args)
    try:
        figure.savefig(path, dpi=150)
    finally:
        pyplot().close(figure)


def _draw(
    result: xr.Dataset, samples: Samples, keywords: Keywords, args: argparse.Namespace
) -> Any:
    kind = args.plot_kind or _suitable_kind(result, samples, args)
    if kind in ("errorbar", "compare"):
        return getattr(plot, kind)(result)
    takes = inspect.signature(getattr(plot, kind)).parameters
    options = {"rng": result.attrs.get("seed")} if kind == "diagnostics" else {}
    options["statistic"] = "mean" if kind == "trace" else args.statistic
    options |= {
        name: value for name, value in keywords.items() if name != "tau_exp" or name in takes
    }
    if samples.aside and len(names := estimated(result)) == 1:
        options["variable"] = names[0]
    elif samples.aside and kind != "diagnostics":
        options["variable"] = names
    return getattr(plot, kind)(samples.data, samples.dim, chain_dim=samples.chain_dim, **options)


def _suitable_kind(result: xr.Dataset, samples: Samples, args: argparse.Namespace) -> str:
    names = estimated(result)
    if args.method == "compare":
        return "compare"
    if summaries.recognised(samples.data) or any(result[name].size > 1 for name in names):
        return "errorbar"
    return "diagnostics" if len(names) == 1 else "trace"
