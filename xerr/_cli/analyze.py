"""`xerr analyze`: error bars for the series in a file or store."""

import argparse
import inspect
import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from xerr._analyses.compare import compare
from xerr._analyses.estimators import blocking, bootstrap, gamma, jackknife, runs, sbootstrap
from xerr._cli import cluster, discarding, figure, reading, report, selection, weighting
from xerr._cli.console import say
from xerr._cli.destination import Destination
from xerr._cli.stores import netcdf_engine
from xerr._cli.values import STATISTICS, seed
from xerr._cli.writing import WRITERS, estimated
from xerr._samples import stored_summary as summaries

SUMMARY = "Print error bars for the series in simulation files, a Zarr store or a NetCDF file."

_METHODS: dict[str, Any] = {
    "sbootstrap": sbootstrap,
    "blocking": blocking,
    "jackknife": jackknife,
    "gamma": gamma,
    "bootstrap": bootstrap,
    "runs": runs,
    "compare": compare,
}
_SETTLED = ("dim", "discard", "weights", "log_weights")  # by a summary
_SETTINGS = ("confidence_level", "n_resamples", "block_length", "n_blocks")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="several text files are chains of one process"
    )
    group = parser.add_argument_group("samples")
    selection.add_options(group)
    discarding.add_option(group)
    weighting.add_options(parser)

    add = parser.add_argument_group("estimate").add_argument
    add("--method", choices=_METHODS, default="sbootstrap", help="default: sbootstrap")
    add("--statistic", choices=STATISTICS, default="mean", help="default: mean")
    add("--seed", type=seed, help="repeat a bootstrap exactly (default: fresh, and printed)")
    add("--confidence-level", type=float, metavar="P", help="also print this interval, like 0.95")
    add("--n-resamples", type=int, metavar="N", help="of a bootstrap (default: 1000)")
    add("--block-length", type=int, metavar="N", help="of a bootstrap (default: automatic)")
    add("--n-blocks", type=int, metavar="N", help="of blocking or jackknife (default: automatic)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="PATH", help=f"save the result as {', '.join(WRITERS)}")
    add("--plot", metavar="PATH", help=f"save a plot as {', '.join(figure.SUFFIXES)}")
    add("--plot-kind", choices=figure.KINDS, help="default: one that suits the result")
    add("--overwrite", action="store_true", help="replace an existing output or plot")

    reading.add_options(parser)
    cluster.add_option(parser)


def run(args: argparse.Namespace) -> None:
    estimator = _estimator(args)
    output, picture = _destinations(args)
    with cluster.scheduler(args.scheduler), reading.open_input(args) as (opened, restarts):
        samples = selection.choose(opened, args)
        skipped = discarding.count(samples, args.discard)
        reading.check_restarts(samples, skipped, restarts)
        if args.method == "runs" and samples.chain_dim is None:
            raise ValueError("--method runs needs several files, or a --chain-dim.")
        keywords = weighting.keywords(samples.data, args) | discarding.keywords(
            samples, args.discard
        )
        lazy = estimator(samples.data, samples.dim, chain_dim=samples.chain_dim, **keywords)
        lazy = _without(lazy, samples.aside)
        weighting.warn_of_unused(opened, args)
        if output is None and report.n_rows(lazy) > report.MAX_ROWS:
            raise ValueError(
                f"{report.n_rows(lazy):,} estimates are too many to print. "
                "Save them with --output, or choose with --select and --variables."
            )
        if picture:
            figure.rehearse(lazy, samples, keywords, args)
        result = cluster.compute(lazy)
        result.attrs |= _settings(args)
        if summary := summaries.recognised(samples.data):
            result.attrs |= {k: v for k, v in summary.attrs.items() if k in _SETTLED}
        if args.discard == "auto":
            discarding.tell(result, samples)

        try:
            if output:
                output.write(partial(WRITERS[output.suffix], result))
                say(f"wrote {output.given}")
        finally:  # a full disk need not cost the numbers too
            report.show(
                result,
                samples._replace(n=samples.n - skipped),
                with_interval=args.confidence_level is not None,
            )
        if picture:
            picture.write(partial(figure.save, result, samples, keywords, args))
            say(f"wrote {picture.given}")


def _estimator(args: argparse.Namespace) -> Callable[..., xr.Dataset]:
    method = _METHODS[args.method]
    takes = inspect.signature(method).parameters
    settings = {name: getattr(args, name) for name in _SETTINGS if getattr(args, name) is not None}
    if unfit := [name for name in settings if name not in takes]:
        raise ValueError(
            f"--{unfit[0].replace('_', '-')} does not apply to --method {args.method}."
        )
    if "rng" in takes:
        # Short enough to retype, and to survive a JSON reader that has only floats.
        settings["rng"] = secrets.randbelow(10**9) if args.seed is None else args.seed
    return partial(method, statistic=args.statistic, **settings)


def _without(result: xr.Dataset, aside: tuple[str, ...]) -> xr.Dataset:
    """Drop the estimates of variables that were only there to serve the others."""
    names = sorted(estimated(result), key=len, reverse=True)
    owners = {
        field: next((name for name in names if f"{field}_".startswith(f"{name}_")), field)
        for field in result.data_vars
    }
    return result.drop_vars([field for field, owner in owners.items() if owner in aside])


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    """What the result must record of the command's own options."""
    given = {name: getattr(args, name) for name in ("discard", *weighting.NAMES)}
    if not isinstance(args.discard, int | str):
        given["discard"] = f"{float(100 * args.discard):g}%" if args.discard else None
    given["statistic"] = args.average and "mean"  # the library names none for a function of means
    return {name: value for name, value in given.items() if value}


def _destinations(args: argparse.Namespace) -> tuple[Destination | None, Destination | None]:
    inputs, output, picture = reading.local_inputs(args.paths), None, None
    if args.output is not None:
        output = Destination(args.output, WRITERS, inputs, args.overwrite)
        if output.suffix == ".nc":
            netcdf_engine(output.path.parent)
    if args.plot is not None:
        picture = Destination(args.plot, figure.SUFFIXES, inputs, args.overwrite)
        figure.prepare()
    elif args.plot_kind:
        raise ValueError("--plot-kind needs --plot, with the path to save it to.")
    if args.plot_kind == "compare" and args.method != "compare":
        raise ValueError("--plot-kind compare needs --method compare.")
    return output, picture
