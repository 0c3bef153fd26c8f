"""`xerr summarize`: read an archive once, for `xerr analyze` to ask as often as needed."""

import argparse
from functools import partial
from pathlib import Path

import xarray as xr

from xerr._analyses.summarize import summarize
from xerr._cli import cluster, reading, selection, weighting
from xerr._cli.console import say
from xerr._cli.destination import Destination
from xerr._cli.stores import is_netcdf, netcdf_engine, open_netcdf, open_zarr
from xerr._cli.values import count
from xerr._cli.writing import WRITERS
from xerr._samples import stored_summary as summaries

SUMMARY = "Save a small summary, which `xerr analyze` reads instead of the samples, or update one."


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="as for `xerr analyze`")
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="PATH",
        help=".zarr or .nc; a summary there is updated",
    )
    add("--previous", metavar="PATH", help="update this summary instead, and leave it as it is")
    add("--overwrite", action="store_true", help="start anew, in place of an existing output")
    group = parser.add_argument_group("samples")
    selection.add_options(group, with_chains=False)
    group.add_argument("--discard", type=count, metavar="N", help="drop the first N samples")
    group.add_argument("--max-bins", type=count, metavar="N", help="of a series (default: 16384)")
    weighting.add_weights(group)
    reading.add_options(parser)
    cluster.add_option(parser)
    parser.set_defaults(tau_exp=None, average=None)


def run(args: argparse.Namespace) -> None:
    inputs = reading.local_inputs(args.paths)
    in_place = args.previous is None and not args.overwrite and Path(args.output).exists()
    output = Destination(args.output, (".zarr", ".nc"), inputs, args.overwrite or in_place)
    if output.suffix == ".nc":
        netcdf_engine(output.path.parent)
    options = {
        name: getattr(args, name) for name in ("weights", "log_weights", "discard", "max_bins")
    }
    options = {name: value for name, value in options.items() if value is not None}
    if source := args.output if in_place else args.previous:
        options["previous"] = _previous(source, in_place)
    with cluster.scheduler(args.scheduler), reading.open_input(args) as (opened, restarts):
        samples = selection.choose(opened, args)
        reading.check_restarts(samples, args.discard or 0, restarts)
        summary = summarize(samples.data, samples.dim, **options)
        weighting.warn_of_unused(opened, args)
        with cluster.progress():
            output.write(partial(WRITERS[output.suffix], summary))
    say(f"{'updated' if in_place else 'wrote'} {output.given}")


def _previous(path: str, is_output: bool) -> xr.Dataset:
    found = open_netcdf(path, None).load() if is_netcdf(path) else open_zarr(path, None)
    found.close()
    if not summaries.recognised(found):
        raise ValueError(f"{path} is no summary." + " Pass --overwrite to replace it." * is_output)
    return found
