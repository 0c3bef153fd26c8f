"""`--discard`: leave out the start of each series."""

import argparse
import contextlib
from collections.abc import Hashable
from fractions import Fraction

import dask.array
import xarray as xr

from xerr._cli import cluster
from xerr._cli.console import say
from xerr._cli.selection import CHUNK, Samples
from xerr._core import stored
from xerr._diagnostics.equilibration import equilibration


def add_option(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--discard",
        type=_amount,
        default=0,
        metavar="N",
        help="drop the start of each series: a number of samples, a share like 10%%, or auto",
    )


def discard(samples: Samples, start: int | Fraction | str) -> Samples:
    """Drop the start. A share is of the longest series; "auto" finds each series' own."""
    ds, dim = samples.data, samples.dim
    if isinstance(start, str):
        return samples._replace(data=_settled(ds, dim, samples.aside))
    n = ds.sizes[dim]
    count = start if isinstance(start, int) else int(start * n)
    if count >= n > 0:
        raise ValueError(f"--discard {count} leaves none of the {n} samples.")
    return samples._replace(data=ds.isel({dim: slice(count, None)}))


def _settled(ds: xr.Dataset, dim: Hashable, aside: tuple[str, ...]) -> xr.Dataset:
    """Weights stay whole: a sample that is cut takes its weight with it."""
    shown, n = ds.drop_vars(aside), ds.sizes[dim]
    starts = cluster.compute(equilibration(shown, dim))
    position = xr.Variable([dim], dask.array.arange(n, chunks=CHUNK))
    kept, cuts = {}, []
    for name, series in shown.data_vars.items():
        start = starts[name].variable
        least, most = int(start.min()), int(start.max())
        if most:
            # Masking loses the encoding, which tells of records that were never written.
            values = stored.samples(name, series.variable, as_floats=True)
            kept[name] = values.copy(data=values.where(position >= start).data)
            cuts.append(f"{least} to {most} of {name}" if least < most else f"{most} of {name}")
        if most >= 0.45 * n:
            say(f"warning: {name} may never settle: the cut is near its limit, half the run")
    say(f"samples discarded: {', '.join(cuts) or 'none'}")
    return ds.assign(kept)


def _amount(text: str) -> int | Fraction | str:
    if text == "auto" or text.isdecimal():
        return text if text == "auto" else int(text)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        number = Fraction(text[:-1]) / 100 if text.endswith("%") else Fraction(text)
        if 0 <= number < 1:
            return number
        if number > 1 and number.denominator == 1 and not text.endswith("%"):
            return int(number)
    raise argparse.ArgumentTypeError(f"give a count, a share below 100%, or auto, not {text!r}")
