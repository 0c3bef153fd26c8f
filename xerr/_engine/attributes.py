"""The attributes of a result, by the CF conventions: which carry over, and in what units."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xerr._kernels.testing.flags import Flag
from xerr._messages import listed
from xerr._options.options import DEFAULTS

_LONG_NAMES = {
    "error": "standard error",
    "low": "lower confidence limit",
    "high": "upper confidence limit",
    "bias": "estimated bias",
    "tau": "integrated autocorrelation time, in samples,",
    "n": "number of samples",
    "n_eff": "effective number of samples",
    "block_length": "block length, in samples,",
    "discarded": "number of samples discarded as burn-in",
    "flags": "reliability flags",
    "replicates": "sampling distribution",
    "error_error": "uncertainty of the standard error",
    "error_exponent": "power of n in the standard error",
    "block_length_exponent": "power of n in the block length",
}
_MODIFIERS = {"error": "standard_error", "n": "number_of_observations", "flags": "status_flag"}
_CELL_METHODS = {"mean": "mean", "median": "median", "var": "variance", "std": "standard_deviation"}
_LOCATIONS = ("mean", "median", "quantile")  # they are values that the variable could take

# What no statistic leaves true, and what only a location does.
_FALSE = {
    "actual_range",
    "flag_masks",
    "flag_meanings",
    "flag_values",
    "_FillValue",
    "missing_value",
}
_FALSE |= {"scale_factor", "add_offset", "_Unsigned", "coordinates", "bounds", "units"}
_OF_VALUES = {
    "valid_range",
    "valid_min",
    "valid_max",
    "periodic_range",
    "units_metadata",
    "calendar",
}
_OURS = {*DEFAULTS, "dim", "statistic", "seed", "over", "func", "correlated", "rule", "cycle", "on"}
_OURS |= {"alpha", "fdr", "null"}

_CELSIUS = re.compile(r"(deg(rees?)?[ _]?C(elsius)?|°C|celsius)", re.I)
_FAHRENHEIT = re.compile(r"(deg(rees?)?[ _]?F(ahrenheit)?|°F|fahrenheit)", re.I)
_FACTOR = re.compile(r"([A-Za-z]{1,3})(-?\d+)?")


def described(
    name: Hashable,
    attrs: Mapping[Any, Any],
    what: str,
    units: str | None,
    dims: Sequence[Hashable] = (),
) -> dict[Any, Any]:
    """The attributes of `what` of a variable, which was reduced over `dims`."""
    dropped = _FALSE | (set() if what in _LOCATIONS else _OF_VALUES)
    dropped |= set() if what in _CELL_METHODS else {"standard_name", "cell_methods"}
    found = {
        f"input_{k}" if k == "ancillary_variables" else k: v
        for k, v in attrs.items()
        if k not in dropped and not str(k).startswith("xerr_summary")
    }
    if what != "mean":
        found["long_name"] = f"{what} of {attrs.get('long_name', name)}"
    if what in _CELL_METHODS and dims and attrs.keys() & {"standard_name", "cell_methods"}:
        method = "".join(f"{dim}: " for dim in dims) + _CELL_METHODS[what]
        found["cell_methods"] = f"{attrs.get('cell_methods', '')} {method}".strip()
    return found if units is None else found | {"units": units}


def of_field(name: Hashable, suffix: str, attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Those of a field, such as the error, of an estimate with these `attrs`."""
    own: dict[str, Any] = {"long_name": f"{_LONG_NAMES[suffix]} of {attrs.get('long_name', name)}"}
    if suffix in _MODIFIERS and " " not in attrs.get("standard_name", " "):
        own["standard_name"] = f"{attrs['standard_name']} {_MODIFIERS[suffix]}"
    if suffix in ("low", "high", "replicates") and "units" in attrs:
        own["units"] = attrs["units"]
    if suffix in ("error", "bias", "error_error") and "units" in attrs:
        own["units"] = of_difference(attrs["units"])
    if suffix == "flags":
        own["flag_masks"] = np.array(list(Flag), np.uint16)
        own["flag_meanings"] = " ".join(Flag.__members__)
    return own | {key: attrs[key] for key in ("grid_mapping",) if key in attrs}


def inherited(attrs: Mapping[Any, Any], used: Mapping[str, Any]) -> dict[Any, Any]:
    """The data's own attributes. Those whose names xerr uses get a prefix."""
    found = {}
    for key, value in attrs.items():
        if key != "xerr_version" and not str(key).startswith("xerr_summary"):
            if key in _OURS or key in used or str(key).startswith("xerr_"):
                while key in attrs:
                    key = f"input_{key}"
            found[key] = value
    return found


def of_difference(units: Any) -> Any:
    """An error of 0.05 °C is 0.05 K. Converted as a temperature, it would be 273.2 K."""
    if not isinstance(units, str):
        return units
    if _CELSIUS.fullmatch(units):
        return "kelvin" if units == "degree_Celsius" else "K"  # that is how Pint spells them
    return "degR" if _FAHRENHEIT.fullmatch(units) else units.split(" since ")[0]


def of_product(one: str | None, other: str | None) -> str | None:
    """The units of a product of differences, such as "m2 s-2" from "m s-1" twice."""
    if not (one and other):
        return None
    one, other = (str(of_difference(own)) for own in (one, other))
    if "1" in (one, other):
        return other if one == "1" else one
    factors = [_FACTOR.fullmatch(word) for word in f"{one} {other}".split()]
    if not all(factors):
        return f"({one})^2" if one == other else f"({one}) ({other})"
    powers: dict[str, int] = {}
    for factor in filter(None, factors):
        powers[factor[1]] = powers.get(factor[1], 0) + int(factor[2] or 1)
    return " ".join(f"{k}{'' if n == 1 else n}" for k, n in powers.items() if n) or "1"


def check_free(rest: xr.Dataset, names: list[str]) -> None:
    """Refuse data that use a name which the result needs for a dimension or coordinate."""
    if taken := [name for name in names if name in rest.variables or name in rest.sizes]:
        raise ValueError(f"The result needs the name {listed(taken)}. Rename it in the data first.")
