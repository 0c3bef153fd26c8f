"""What to tell people: about each flag, and about a slower variable of the same run."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._kernels.testing.flags import Flag

# Warnings, plots and the command line all quote these, each after the flag's name.
_ADVICE = {
    "too_short": (
        "the series spans too few autocorrelation times, so the error may be too small; run longer"
    ),
    "constant": "the samples do not vary, so the error is zero",
    "gaps": "some samples are missing or the time coordinate skips; check how many were used",
    "nonfinite": "NaN or infinity prevents an estimate; find where it arises",
    "drift": (
        "the series changes along the run, so look at its trace. Discard any burn-in, cut off an "
        "unwritten end, and find the cause of a step, a dip or a trend. If you are fitting a "
        "trend to seasonal data, pass cycle="
    ),
    "chains_disagree": (
        "the chains differ in mean or in width; do not pool them before you know why"
    ),
    "heavy_tails": (
        "a few samples, weights or replicates dominate, so the error cannot be trusted. Check for "
        "outliers and for a denominator near zero. A median, or more even weights, may do better"
    ),
    "uneven_steps": (
        "the time step varies, so the mean of the samples is not the average over time; "
        'use weights="duration" for that'
    ),
    "chains_dependent": (
        "the chains move together, and the error allows for it; if they should not, check "
        "their seeds and look for copies"
    ),
    "outside_range": "no run is near enough to this temperature; add one there, or run longer",
    "peak_at_edge": "the peak is at or beyond the edge of the trusted range; add a run nearer",
    "no_crossing": "the curves do not clearly cross in the trusted range; scan more temperatures",
    "fits_failed": "many replicates could not be fitted; fix a parameter, or add sizes",
    "poor_fit": "the law does not describe the points; raise min_size, or give omega",
    "flat_peak": "the curve is so flat that noise may have made this maximum; run longer",
}
# These faults inflate τ, and a longer run fixes neither.
_FAULTS = Flag.drift | Flag.chains_disagree
_SHORT_OR_FAULTY = (
    "the series spans few autocorrelation times. The other flag may be the cause, so fix that first"
)
_SLOWER = 10  # times, in τ
_SHARE = 0.1  # of a variable's series


def advice(flag: Flag | str, bits: ArrayLike) -> str:
    """For one flag or its name, given all the flags of the estimates in question."""
    name, each = getattr(flag, "name", flag), np.ravel(bits).astype(np.int64)
    if name == "too_short" and (each[each & Flag.too_short > 0] & _FAULTS).all():
        return _SHORT_OR_FAULTY
    return _ADVICE.get(str(name), "")


def decay_times(result: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The τ of a result's slowest few variables. One that drifts, as a counter does, has none."""
    taus = {
        name: result.variables[f"{name}_tau"].where(flags & int(Flag.drift) == 0)
        for name in result.data_vars
        if (flags := result.variables.get(f"{name}_flags")) is not None and f"{name}_tau" in result
    }
    longest = {name: np.nan_to_num(tau.values).max(initial=0) for name, tau in taus.items()}
    return {name: taus[name] for name in sorted(taus, key=lambda name: -longest[name])[:8]}


def slower(
    tau: xr.Variable, others: Mapping[Hashable, xr.Variable]
) -> tuple[Hashable, float] | None:
    """The slowest of `others`, if it is far slower than `tau`, and how many times."""
    found = []
    for name, other in others.items():
        if set(other.dims) <= set(tau.dims):
            ratio = (other / tau.clip(0.5)).values
            if (is_slower := ratio >= _SLOWER).sum() >= max(_SHARE * ratio.size, 1):
                found.append((name, float(np.median(ratio[is_slower]))))
    return max(found, key=lambda each: each[1], default=None)
