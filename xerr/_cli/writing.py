"""A result as Zarr, NetCDF, CSV or JSON, at full precision."""

import csv
import json
import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xerr._cli.stores import netcdf_engine, zarr_store
from xerr.plot._flags import raised

_FIELDS = ("error", "low", "high", "bias", "tau", "n", "n_eff", "block_length")
_OWN_COLUMNS = ("variable", "value", *_FIELDS, "units", "flags")


def estimated(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result.data_vars if f"{name}_flags" in result]


def records(result: xr.Dataset) -> Iterator[dict[str, Any]]:
    """One flat record of plain Python values for each estimate, in the order of the table."""
    for name in estimated(result):
        value = result[name]
        fields = {"value": value} | {
            suffix: result[f"{name}_{suffix}"] for suffix in _FIELDS if f"{name}_{suffix}" in result
        }
        numbers = {column: field.transpose(*value.dims).values for column, field in fields.items()}
        flags = result[f"{name}_flags"].transpose(*value.dims).values
        axes = {_dim_column(str(d)): list(map(_label, value[d].values)) for d in value.dims}
        for place in np.ndindex(value.shape):
            yield {
                "variable": name,
                **{dim: labels[i] for (dim, labels), i in zip(axes.items(), place, strict=True)},
                **{column: array[place].item() for column, array in numbers.items()},
                "units": str(value.attrs.get("units", "")),
                "flags": [flag.name for flag in raised(flags[place])],
            }


def _dim_column(dim: str) -> str:
    return f"{dim}_" if dim in _OWN_COLUMNS else dim


def _label(label: Any) -> int | float | str:
    if isinstance(label, np.floating):
        return float(str(label))  # a float32 2.27 stays 2.27
    return int(label) if np.asarray(label).dtype.kind in "iu" else str(label)


def _write_csv(result: xr.Dataset, path: Path) -> None:
    rows = list(records(result))
    present = dict.fromkeys(column for row in rows for column in row)
    dims = [column for column in present if column not in _OWN_COLUMNS]
    columns = ["variable", *dims, *(column for column in _OWN_COLUMNS[1:] if column in present)]
    with open(path, "w", encoding="utf-8", newline="") as file:
        # All text is quoted, or a spreadsheet that splits at semicolons would find new cells.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column, "")) for column in columns] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(value)
    if isinstance(value, str):
        is_formula = value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))
        return f"'{value}" if is_formula else value
    return "" if math.isnan(value) else value


def _write_json(result: xr.Dataset, path: Path) -> None:
    document = {"settings": _strict(result.attrs), "results": list(map(_strict, records(result)))}
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _strict(record: dict[Any, Any]) -> dict[Any, Any]:
    """JSON has no NaN and no infinity."""
    plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in record.items()}
    return {
        k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in plain.items()
    }


def _write_netcdf(result: xr.Dataset, path: Path) -> None:
    result.to_netcdf(path, engine=netcdf_engine(path))


def _write_zarr(result: xr.Dataset, path: Path) -> None:
    # Zarr has no settled format for strings of a fixed width.
    text = {k: v.astype(object) for k, v in result.coords.variables.items() if v.dtype.kind == "U"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")  # xarray warns without it
        result.assign_coords(text).to_zarr(zarr_store(str(path)), consolidated=True)


WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {
    ".csv": _write_csv,
    ".json": _write_json,
    ".nc": _write_netcdf,
    ".zarr": _write_zarr,
}
