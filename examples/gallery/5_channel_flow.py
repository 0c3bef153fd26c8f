"""
Reynolds stresses in a channel
==============================

We compute the profile of the Reynolds shear stress in a turbulent channel, find the uncertainty of
its integral, and ask how much longer the simulation must run.
"""

# %%
# The velocities are synthetic, and are given in wall units at a friction Reynolds number of 180.
# Their true shear stress follows from a mixing-length model. As in real turbulence, the
# fluctuations are correlated in time, along the stream and across the channel.

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

import xerr

y = xr.DataArray(np.arange(4, 180, 7.5), dims="y", attrs={"long_name": "distance from the wall"})
total = 1 - y / 180
mixing_length = np.minimum(0.41 * y, 18) * (1 - np.exp(-y / 26))
viscous = 2 * total / (1 + np.sqrt(1 + 4 * mixing_length**2 * total))
true_stress = (total - viscous).assign_coords(y=y)

rng = np.random.default_rng(1)


def fluctuations():
    noise = gaussian_filter(rng.normal(size=(4200, 24, 8)), (0, 1, 2), mode="wrap")
    noise = lfilter([1], [1, -0.9], noise, axis=0)[200:]
    return xr.DataArray(noise / noise.std(), {"y": y}, ("time", "y", "x"))


v = 0.9 * fluctuations()
u = (viscous * 7.5).cumsum() + 1.5 * fluctuations() - true_stress / 0.81 * v
u, v = u.chunk(time=500), v.chunk(time=500)

# %%
# The profile
# -----------
# The shear stress is minus the covariance of u and v. The direction x is homogeneous, so we average
# over it as well as over time. Its points need not be independent.

stress = xerr.cov(u, -v, ["time", "x"], confidence_level=0.95, rng=1).compute()

figure, ax = plt.subplots(layout="constrained")
stress.err.plot.errorbar(ax=ax, linestyle="", label="measured, with 95% interval")
ax.plot(y, true_stress, color="0.4", label="true")
ax.plot(y, total, color="0.7", linestyle="--", label="total stress")
ax.set_ylabel("Reynolds shear stress")
ax.legend()
plt.show()

# %%
# The normal stresses are variances, so they come from ``statistic="var"``. The true value for v is
# 0.81 at every distance from the wall.

print(v.rename("vv").isel(y=[0, 12, 23]).err.sbootstrap(["time", "x"], "var", rng=1).err.table())

# %%
# An integral across the channel
# ------------------------------
# The turbulent part of the skin friction is a weighted integral of the stress. The errors at
# neighbouring points are correlated, so adding them in quadrature would give too small an error.
# ``of_means`` allows for that correlation.


def integral(stress):
    return {"integral": (stress * (1 - stress.y / 180)).integrate("y") / 180}


friction = xerr.cov(u, -v, ["time", "x"], of_means=integral, rng=1).compute()
print(friction.err.table().assign(exact=integral(true_stress)["integral"].values.round(4)))

# %%
# The run has 4000 snapshots. This many would give the integral to 1%:

print(friction.err.samples_needed(relative=0.01).err.table())
