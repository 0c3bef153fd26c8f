"""What to tell people: about each flag, and about a slower variable of the same run."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._kernels.testing.flags import Flag

# Warnings, plots and the command line all quote these, so they name no argument.
_ADVICE = {
    Flag.too_short: "the error may be too small, as the series is short beside τ; run longer",
    Flag.constant: "the samples do not vary, so the error is zero",
    Flag.gaps: "samples are missing, or the time steps are uneven; check how many were used",
    Flag.nonfinite: "NaN or infinity stands in the way of an estimate; find where it arises",
    Flag.drift: (
        "the series changes along the run, so look at its trace: discard an unsettled start, "
        "cut off an unwritten end, and find the cause of a step, a dip or a trend"
    ),
    Flag.chains_disagree: (
        "the chains differ in mean or in width; do not pool them before you know why"
    ),
    Flag.heavy_tails: (
        "a few samples or weights dominate, so the error cannot be trusted; check those for "
        "faults, and take a median or sample nearer to the target"
    ),
    Flag.uneven_steps: (
        "the time step varies, so the mean of the samples is not the average over time; "
        'use weights="duration" for that'
    ),
    Flag.chains_dependent: (
        "the chains move together, and the error allows for it; if they should not, check "
        "their seeds and look for copies"
    ),
}
# These faults inflate τ, and a longer run mends neither.
_FAULTS = Flag.drift | Flag.chains_disagree
_SHORT_OR_FAULTY = "τ is long beside the series, perhaps through the other fault; mend that first"
_SLOWER = 10  # times, in τ
_SHARE = 0.1  # of a variable's series


def advice(flag: Flag, bits: ArrayLike) -> str:
    """For one flag, given all the flags of the estimates in question."""
    each = np.ravel(bits).astype(np.int64)
    if flag == Flag.too_short and (each[each & flag > 0] & _FAULTS).all():
        return _SHORT_OR_FAULTY
    return _ADVICE[flag]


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
