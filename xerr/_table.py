"""A result as a table for people to read."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Literal

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xerr._engine.arithmetic import refuse_arithmetic
from xerr._kernels.testing.flags import Flag
from xerr._notation import concise
from xerr._samples.decoding import index_of, plain_numbers

_FIELDS = ("error", "tau", "n", "n_eff", "p_value", "significant", "flags")
_PLAIN = ("rhat", "block_length", "equilibration", "samples_needed")  # these give no errors
_WITHOUT_ERROR = ("low", "high", "flags")
_COLUMNS: tuple[str, ...] = ("long_name", "estimate", "low", "high", "units", "tau", "n_eff")
_COLUMNS += ("p_value", "significant", "flags")
_MOST_ROWS, _SHOWN = 10_000, 5


def table(
    result: xr.Dataset | xr.DataTree,
    *,
    digits: int = 2,
    max_rows: int | Literal["auto"] | None = "auto",
) -> pd.DataFrame:
    """Tabulate a result in the notation 0.1707(76), with τ, n_eff and the flags in words.

    Parameters
    ----------
    result : Dataset or DataTree
        What an estimator or a diagnostic returned. Every variable ``m`` with a partner
        ``m_error`` is shown, or the plain numbers if there are no errors, as for `rhat`.
        Of a lazy result, only the fields shown are computed, in one pass. Arithmetic on
        results gets their errors wrong, and is refused where that shows: use `combine`.
    digits : int, default 2
        Significant digits of the error.
    max_rows : int, "auto" or None, default "auto"
        "auto" shortens a table of more than 10,000 rows to the first and the last few of each
        variable, and computes only those. `health` sums up the flags of the rest. With a number,
        a longer table is refused before anything is computed. None sets no limit.

    Returns
    -------
    pandas.DataFrame
        One row per estimate, indexed by ``node`` (for a tree), ``variable`` and the result's
        dims; a variable's label is empty along a dim it lacks. The columns are ``estimate``
        and, where the result has them, ``units``, ``tau``, ``n_eff`` and ``flags``. All are
        rounded for reading: calculate with the result itself. The ``value`` of `of_means` shows
        its ``long_name``, and `samples_needed` its ``low`` and ``high``.

    Examples
    --------
    >>> result = xr.Dataset(
    ...     {"m": ("L", [0.17068, 0.1512]), "m_error": ("L", [0.00762, 0.0996])},
    ...     coords={"L": [16, 32]},
    ... )
    >>> table(result)
                   estimate
    variable L
    m        16  0.1707(76)
             32    0.15(10)
    """
    if not isinstance(digits, int | np.integer) or digits < 1:
        raise ValueError(f"digits must be a positive integer, not {digits!r}")
    estimates = _find_estimates(result)
    n_rows = sum(math.prod(fields.sizes.values()) for fields in estimates.values())
    if isinstance(max_rows, int | np.integer) and n_rows > max_rows:
        raise ValueError(
            f"the table would have {n_rows:,} rows, more than max_rows={max_rows}. "
            "Select a part of the result with .sel() or .isel(), or pass max_rows=None."
        )

    is_shortened = max_rows == "auto" and n_rows > _MOST_ROWS
    parts = [
        (key, part)
        for key, own in estimates.items()
        for part in (_ends(own) if is_shortened else [own])
    ]
    frames: list[Any] = []
    labels: list[Any] = []
    for (key, _), part in zip(parts, dask.compute(*(part for _, part in parts)), strict=True):
        if isinstance(part, str):
            frames.append(pd.DataFrame({"estimate": [part]}))
            labels.append((key, {}))
        else:
            node = result[key[0]].to_dataset() if isinstance(result, xr.DataTree) else result
            refuse_arithmetic(key[1], {k[1:]: field for k, field in part.items()}, node)
            frames.append(_rows(part, int(digits)))
            labels += [(key, own) for own in _labels(part)]
    frame = pd.concat(frames, ignore_index=True)
    frame = frame[[column for column in _COLUMNS if column in frame]]
    frame = frame.fillna({"long_name": "", "units": "", "flags": ""})
    frame.index = _index(labels, with_node=isinstance(result, xr.DataTree))
    return frame


def _ends(fields: xr.Dataset) -> list[Any]:
    """The first and the last few rows, with a note on how many lie between them."""
    if (size := math.prod(fields.sizes.values())) <= 2 * _SHOWN:
        return [fields]
    last = [dim for dim, n in fields.sizes.items() if n > 1][-1]
    count = min(_SHOWN, fields.sizes[last])
    ends = []
    for is_first in True, False:
        sizes = {dim: count if dim == last else 1 for dim in fields.sizes}
        where = {
            d: slice(n) if is_first else slice(fields.sizes[d] - n, None) for d, n in sizes.items()
        }
        positions = {
            d: range(fields.sizes[d])[own] for d, own in where.items() if d not in fields.coords
        }
        ends.append(fields.isel(where).assign_coords(positions))
    return [ends[0], f"... {size - 2 * count:,} rows left out", ends[1]]


def _find_estimates(result: object) -> dict[tuple[str, Hashable], xr.Dataset]:
    """Map each estimate's node and name to the fields that the table shows."""
    if isinstance(result, xr.DataTree):
        nodes = {node.path: node.to_dataset() for node in result.subtree}
    elif isinstance(result, xr.Dataset):
        nodes = {"/": result}
    else:
        raise TypeError(
            f"table() takes the Dataset or DataTree that an estimator returns, not a "
            f"{type(result).__name__}: for example data.err.sbootstrap('time').err.table()"
        )
    estimates = {
        (path, name): fields
        for path, node in nodes.items()
        for name, fields in _of_node(plain_numbers(node))
    }
    if not estimates:
        raise ValueError(
            "this is not a result: no variable 'x' has a partner 'x_error'. "
            "Run an estimator first, for example data.err.sbootstrap('time').err.table()"
        )
    return estimates


def _of_node(node: xr.Dataset) -> Iterator[tuple[Hashable, xr.Dataset]]:
    real = {name: v for name, v in node.data_vars.items() if v.dtype.kind in "fiub"}
    shown, suffixes = [name for name in real if f"{name}_error" in real], list(_FIELDS)
    if node.attrs.get("method") in _PLAIN:
        suffixes = list(_WITHOUT_ERROR)
        partners = {f"{name}_{suffix}" for name in real for suffix in suffixes}
        shown = [name for name in real if name not in partners]
    for name in shown:
        fields = {s: real[f"{name}_{s}"] for s in suffixes if f"{name}_{s}" in real}
        found = _gather({"value": real[name], **fields})
        if name == "value" and "of_means" in node.attrs and "long_name" in real[name].attrs:
            found.attrs["long_name"] = str(real[name].attrs["long_name"])
        yield name, found


def _gather(fields: Mapping[str, xr.DataArray]) -> xr.Dataset:
    # The underscore keeps the fields apart from a dim that is called, say, "tau".
    return xr.Dataset(
        {
            f"_{name}": v.reset_coords({*v.coords} - {*v.dims, *v.xindexes}, drop=True)
            for name, v in fields.items()
        }
    )


def _rows(fields: xr.Dataset, digits: int) -> pd.DataFrame:
    """Format one estimate, with its dims unravelled in the order of `_labels`."""
    flat = {
        name: v.variable.set_dims(dict(fields.sizes)).values.ravel()
        for name, v in fields.data_vars.items()
    }
    if "_error" in flat:
        pairs = zip(flat["_value"], flat["_error"], strict=True)
        rows = pd.DataFrame({"estimate": [concise(value, error, digits) for value, error in pairs]})
    else:
        keys = {"estimate": "_value", "low": "_low", "high": "_high"}
        rows = pd.DataFrame({k: list(map(_plain, flat[v])) for k, v in keys.items() if v in flat})
    if "long_name" in fields.attrs:
        rows["long_name"] = fields.attrs["long_name"]
    if units := fields["_value"].attrs.get("units"):
        rows["units"] = str(units)
    if "_tau" in flat:
        rows["tau"] = [float(f"{tau:.3g}") for tau in flat["_tau"]]
    if "_n_eff" in flat:
        counts = [round(float(n)) if abs(n) < 2.0**63 else None for n in flat["_n_eff"]]
        rows["n_eff"] = pd.array(counts, dtype="Int64")
    if "_p_value" in flat:
        rows["p_value"] = [float(f"{p:.2g}") for p in flat["_p_value"]]
    if "_significant" in flat:
        rows["significant"] = pd.array(flat["_significant"], dtype="boolean")
    if "_flags" in flat:
        rows["flags"] = [_in_words(bits, fields["_flags"].attrs) for bits in flat["_flags"]]
    return rows


def _plain(number: float) -> str:
    return f"{number:.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.4g}"


def _in_words(flags: float, attrs: Mapping[Hashable, Any]) -> str:
    if math.isnan(flags):  # masked by .where() or .reindex()
        return ""
    if not (meanings := attrs.get("flag_meanings", "").split()):
        meanings, attrs = list(Flag.__members__), {"flag_masks": list(Flag)}
    masks = np.atleast_1d(attrs.get("flag_masks", 1 << np.arange(len(meanings)))).tolist()
    bits = int(flags)
    words = [m.replace("_", " ") for m, mask in zip(meanings, masks, strict=True) if bits & mask]
    if unknown := bits & ~sum(masks):
        words.append(f"unknown ({unknown})")
    return ", ".join(words)


def _labels(fields: xr.Dataset) -> list[dict[Hashable, Any]]:
    """Label each row of one estimate by dim, or by level where the dim is stacked."""
    axes = []
    for dim in fields.sizes:
        index = index_of(fields, dim)
        if isinstance(index, pd.MultiIndex):
            axes.append([list(zip(index.names, key, strict=True)) for key in index])
        else:
            # Iterating over a float32 index would turn 2.27 into 2.2699999809265137.
            keys = [float(str(x)) for x in index.to_numpy()] if index.dtype == "f4" else index
            keys = [k.decode(errors="replace") if isinstance(k, bytes) else k for k in keys]
            axes.append([[(dim, key)] for key in keys])
    return [dict(itertools.chain(*point)) for point in itertools.product(*axes)]


def _index(rows: list[tuple[tuple[str, Hashable], dict]], with_node: bool) -> pd.Index:
    dims = list(dict.fromkeys(dim for _, labels in rows for dim in labels))
    own = {"node": [path for (path, _), _ in rows]} if with_node else {}
    own["variable"] = [str(name) for (_, name), _ in rows]

    levels: dict[Hashable, list[Any]] = {f"{k}_" if k in dims else k: v for k, v in own.items()}
    levels |= {dim: [labels.get(dim, "") for _, labels in rows] for dim in dims}
    if len(levels) == 1:
        return pd.Index(own["variable"], name="variable")
    # With the levels in order of appearance, .loc finds the rows sorted and does not warn.
    codes, uniques = zip(
        *(pd.Index(keys, tupleize_cols=False).factorize() for keys in levels.values()), strict=True
    )
    return pd.MultiIndex(levels=uniques, codes=codes, names=list(levels))
