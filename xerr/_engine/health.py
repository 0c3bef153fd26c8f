"""How many estimates of a result carry each flag, and what to do about it."""

import html
import textwrap
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xerr._engine.advice import advice
from xerr._engine.arithmetic import refuse_average
from xerr._kernels.testing.flags import UNRELIABLE, Flag
from xerr._messages import warn

_COLUMNS = ["variable", "flag", "count", "total", "advice"]
_FINE, _EMPTY = "no flag", "no samples"


class ReliabilityWarning(UserWarning):
    """Some error bars of a result in memory should not be trusted; its flags say which."""


@dataclass(frozen=True, repr=False, eq=False)
class Health:
    """What `health` gives. It prints as a short report, and `counts` holds its numbers."""

    counts: pd.DataFrame

    def __repr__(self) -> str:
        lines = []
        for variable, rows in self.counts.groupby("variable", sort=False):
            total = rows["total"].iloc[0]
            lines.append(f"{variable}: {total:,} {'estimate' if total == 1 else 'estimates'}")
            for flag, count in zip(rows["flag"], rows["count"], strict=True):
                lines.append(f"  {flag:<17}{count:>10,} {_share(count, total):>7}")
        texts = dict.fromkeys(zip(self.counts["flag"], self.counts["advice"], strict=True))
        notes = [
            textwrap.fill(f"{flag}: {text}", 88, subsequent_indent="  ")
            for flag, text in texts
            if text
        ]
        return "\n".join([*lines, *[""] * bool(notes), *notes])

    def _repr_html_(self) -> str:
        rows = [("variable", "flag", "count", "share", "advice")]
        for variable, flag, count, total, text in self.counts.itertuples(index=False):
            rows.append((variable, flag, f"{count:,} of {total:,}", _share(count, total), text))
        tags = ["th"] + ["td"] * len(self.counts)
        cells = (
            "".join(f'<{tag} style="text-align: left">{html.escape(own)}</{tag}>' for own in row)
            for tag, row in zip(tags, rows, strict=True)
        )
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        # These classes keep a notebook from reading a name with dollar signs as a formula.
        return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'


def _share(count: int, total: int) -> str:
    return "<0.1%" if 0 < 1000 * count < total else f"{count / max(total, 1):.1%}"


def health(result: xr.Dataset | xr.DataTree) -> Health:
    """Count the estimates of a result that carry each flag, and give the advice for each.

    A lazy result cannot warn, so this is the way to check one. It is computed, but not kept:
    load or store a large result first, if you will use it again.

    Parameters
    ----------
    result : Dataset or DataTree
        The result of an estimator.

    Returns
    -------
    Health
        A report for a terminal or a notebook. Its attribute ``counts`` is a DataFrame with a row
        for each variable and flag. Series without any sample, as under a land mask, count apart.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> noise = np.random.default_rng(0).normal(size=(1000, 4))
    >>> field = xr.DataArray(noise * [1, 1, 0, np.nan], dims=("time", "station"), name="x")
    >>> xerr.health(xerr.gamma(field.chunk(time=500)))
    x: 4 estimates
      no flag                   2   50.0%
      no samples                1   25.0%
      constant                  1   25.0%
    <BLANKLINE>
    constant: The samples do not vary, so the error is zero.
    """
    if isinstance(result, xr.DataTree):
        nodes = {node.path.rstrip("/") + "/": node.to_dataset() for node in result.subtree}
    else:
        nodes = {"": result} if isinstance(result, xr.Dataset) else {}
    found = {}
    for path, node in nodes.items():
        for name, *own in _flags_in(node):
            fields = {k: node[f"{name}_{k}"] for k in ("flags", "n") if f"{name}_{k}" in node}
            refuse_average(name, fields, node)
            found[f"{path}{name}"] = own
    if not found:
        raise ValueError("health takes an estimator's result, such as sbootstrap(data).")
    (arrays,) = dask.compute({name: [own.data for own in pair] for name, pair in found.items()})
    rows = []
    for name, (bits, n) in arrays.items():
        total, bits, attrs = np.size(bits), _of_samples(bits, n), found[name][0].attrs
        rows.append((name, _FINE, int((bits == 0).sum()), total, ""))
        rows += [(name, _EMPTY, total - bits.size, total, "")] * (bits.size < total)
        words = attrs.get("flag_meanings", " ".join(Flag.__members__)).split()
        for word, mask in zip(words, attrs.get("flag_masks", list(Flag)), strict=True):
            if count := int(np.count_nonzero(bits & int(mask))):
                text = advice(word, bits)
                rows.append((name, word, count, total, text and f"{text[0].upper()}{text[1:]}."))
    return Health(pd.DataFrame(rows, columns=_COLUMNS))


def _flags_in(result: xr.Dataset) -> Iterator[tuple[Hashable, xr.Variable, xr.Variable]]:
    """Each estimate's name, flags and number of samples."""
    for key, flags in result.data_vars.variables.items():
        name = str(key).removesuffix("_flags")
        if name != key and ("flag_masks" in flags.attrs or f"{name}_error" in result):
            yield name, flags, result.variables.get(f"{name}_n", xr.Variable((), 1))


def _of_samples(flags: Any, n: Any) -> Any:
    """The flags of the estimates that have samples, and that have not been masked since."""
    flags, n = np.broadcast_arrays(flags, n)
    return flags[(n > 0) & ~np.isnan(flags)].astype(np.int64)


def warn_if_unreliable(results: Any) -> None:
    """Lazy results are left alone: looking at their flags would compute them."""
    findings, doubts = [], []
    for result in results:
        for name, flags, n in _flags_in(result):
            if flags.chunks is None and "flag_masks" in flags.attrs:
                # Empty series among others are a mask. Only if all are empty is that worth a word.
                bits = _of_samples(flags.values, n.values if n.values.any() else 1)
                doubts.append(bits := bits[bits & int(UNRELIABLE) > 0])
                findings += [
                    f"{name}: {flag.name} in {count} of {flags.size}"
                    for flag in UNRELIABLE
                    if (count := np.count_nonzero(bits & int(flag)))
                ]
    if findings:
        shown, bits = "; ".join(findings[:6]) + ("; ..." if findings[6:] else ""), np.hstack(doubts)
        lines = [f"Some error bars are unreliable ({shown}). The '_flags' variables say which."]
        lines += [f"{f.name}: {advice(f, bits)}." for f in UNRELIABLE if (bits & int(f)).any()]
        warn("\n".join(lines), ReliabilityWarning)
