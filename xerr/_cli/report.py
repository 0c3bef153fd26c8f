"""A result on the terminal: what was done, the table, and what its flags mean."""

import math
import shlex
from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from xerr._cli.console import say
from xerr._cli.selection import Samples
from xerr._cli.writing import estimated, records
from xerr._engine.advice import advice, decay_times, slower
from xerr._kernels.testing.flags import Flag
from xerr._table import table
from xerr.plot._flags import raised, word

MAX_ROWS = 10_000
_SHOWN = ("discard", "weights", "log_weights", "tau_exp", "average", "method", "seed")


def n_rows(result: xr.Dataset) -> int:
    return sum(result[name].size for name in estimated(result))


def show(result: xr.Dataset, samples: Samples, with_interval: bool) -> None:
    print(_caption(result, samples), end="\n\n")
    if n_rows(result) > MAX_ROWS:
        print(f"The {n_rows(result):,} estimates are too many to print.")
    else:
        print(as_text(_table(result, with_interval)), flush=True)
    _explain_flags(result)
    if "tau_exp" not in result.attrs:
        _point_out_slower(result)


def _explain_flags(result: xr.Dataset) -> None:
    bits = {name: result[f"{name}_flags"].values.ravel() for name in estimated(result)}
    for flag in (flag for flag in Flag if flag != Flag.constant):
        if names := [name for name in bits if flag in raised(bits[name])]:
            text = advice(flag, np.hstack([bits[name] for name in names]))
            say(f"warning: {word(flag)} ({_some(names)}): {text}")


def _point_out_slower(result: xr.Dataset) -> None:
    """One note, on the variable that is the slowest for most others."""
    taus, faster = decay_times(result), defaultdict(list)
    for name in estimated(result):
        if found := slower(result[f"{name}_tau"].variable, taus):
            faster[str(found[0])].append(name)
    if faster:
        slow = max(faster, key=lambda name: len(faster[name]))
        say(
            f"note: {slow} is far slower than {_some(faster[slow])}, whose errors may miss a "
            f"faint slow mode; --tau-exp {shlex.quote(slow)} allows for it"
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")


def as_text(frame: pd.DataFrame) -> str:
    """Aligned columns, with every label on every row so that grep finds whole rows."""
    columns = []
    for name, values in frame.items():
        cells = [_text(cell) for cell in (name, *values.tolist())]
        align = str.rjust if pd.api.types.is_numeric_dtype(values) else str.ljust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _text(cell: object) -> str:
    if pd.isna(cell):  # type: ignore[call-overload]
        return "-"
    text = f"{cell:.7g}" if isinstance(cell, float) else str(cell)
    return "".join(c if c.isprintable() else " " for c in text)


def _table(result: xr.Dataset, with_interval: bool) -> pd.DataFrame:
    frame = table(result, max_rows=None)
    if with_interval:
        intervals = [_interval(row["low"], row["high"]) for row in records(result)]
        frame.insert(1, f"{100 * result.attrs['confidence_level']:g}% interval", intervals)
    if "units" in frame and frame["units"].isin(["", "1"]).all():
        del frame["units"]
    return frame.reset_index(allow_duplicates=True)


def _interval(low: float, high: float) -> str:
    """With enough digits to give its width to three."""
    digits = 12
    if 0 < high - low < math.inf:
        digits = 3 + max(math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))), 0)
    return f"[{low:.{digits}g}, {high:.{digits}g}]"


def _caption(result: xr.Dataset, samples: Samples) -> str:
    settings, sizes = result.attrs, samples.data.sizes
    parts = [f"{settings['statistic']} along {settings['dim']} ({samples.n:,} samples)"]
    if samples.chain_dim is not None and sizes[samples.chain_dim] > 1:
        parts.append(f"{sizes[samples.chain_dim]} chains pooled")
    parts += [f"{key} {settings[key]}" for key in _SHOWN if key in settings]
    return ", ".join(parts)
