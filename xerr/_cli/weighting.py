"""Options that change what is estimated: weights, a slow mode, and the mean over runs."""

import argparse
import contextlib
import re
import shlex
from collections.abc import Hashable
from functools import partial
from typing import Any

import xarray as xr

from xerr._cli.console import say
from xerr._messages import listed
from xerr._samples.angles import periodic_range

NAMES = ("weights", "log_weights", "tau_exp", "average")
_WEIGHT = re.compile(r"(?i)(log[ _.]?)?weights?|multiplicit(?:y|ies)")


def add_weights(group: "argparse._ActionsContainer") -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add("--weights", metavar="NAME", help="the variable of weights or multiplicities")
    add("--log-weights", metavar="NAME", help="the variable of their natural logarithms")


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("weights and runs")
    add_weights(group)
    group.add_argument(
        "--tau-exp",
        type=_number_or_name,
        metavar="N|NAME",
        help="the run's slowest decay time in samples, or a variable that shows it",
    )
    group.add_argument(
        "--average", metavar="DIM", help="the mean over independent runs that are not replicas"
    )


def companions(ds: xr.Dataset, args: argparse.Namespace) -> list[str]:
    """The variables that these options name, which no selection may drop."""
    named = {option: getattr(args, option) for option in ("weights", "log_weights", "tau_exp")}
    named = {option: name for option, name in named.items() if isinstance(name, str)}
    for option, name in named.items():
        if name not in ds.variables:
            flag = f"--{option.replace('_', '-')}"
            raise ValueError(f"{flag} {name} is not a variable. Choose from {listed(ds)}.")
    return [name for name in named.values() if name in ds.data_vars]


def warn_of_unused(ds: xr.Dataset, args: argparse.Namespace) -> None:
    if args.weights or args.log_weights:
        return
    for name in map(str, ds.data_vars):
        if match := _WEIGHT.fullmatch(name):
            option = f"{'--log-weights' if match[1] else '--weights'} {shlex.quote(name)}"
            say(f"warning: {name!r} is not used to weight the samples. For that, pass {option}")


def keywords(ds: xr.Dataset, args: argparse.Namespace) -> dict[str, Any]:
    """The options as arguments of the library."""
    given = {name: getattr(args, name) for name in NAMES if getattr(args, name) is not None}
    if (dim := given.pop("average", None)) is None:
        return given
    if args.statistic != "mean":
        raise ValueError(
            f"--average works on means, and does not apply to --statistic {args.statistic}."
        )
    periods = {name: periodic_range(name, v.attrs) for name, v in ds.data_vars.items()}
    units = {name: v.attrs["units"] for name, v in ds.data_vars.items() if "units" in v.attrs}
    return given | {"of_means": partial(_average, dim, periods, units), "independent": dim}


def _average(
    dim: str, periods: dict[Hashable, Any], units: dict[Hashable, str], means: xr.Dataset
) -> xr.Dataset:
    found = {}
    for name in (name for name in means.data_vars if name in periods):
        mean = means[name]
        if periods[name]:  # each run's angle on the side of the seam where the first run's is
            period = periods[name][1] - periods[name][0]
            mean = mean - period * ((mean - mean.isel({dim: 0}, drop=True)) / period).round()
        found[name] = mean.mean(dim).assign_attrs({"units": units[name]} if name in units else {})
    return xr.Dataset(found)


def _number_or_name(text: str) -> float | str:
    with contextlib.suppress(ValueError):
        return float(text)
    return text
