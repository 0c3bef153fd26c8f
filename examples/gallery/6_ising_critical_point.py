"""
From Ising runs to the critical temperature
===========================================

We simulate four lattice sizes near the transition, reweight the runs into smooth curves, and
estimate the critical temperature and the exponents.
"""

# %%
# A few temperatures are enough, because reweighting fills in those between them.

import matplotlib.pyplot as plt
import numpy as np

from xerr import ising, physics

ds = ising.simulate([12, 16, 24, 32], [2.2, 2.27, 2.34, 2.41], 20_000, rng=1).compute()
observed = physics.observables(ds)
print(observed.sel(L=32, temperature=2.27).err.table())

# %%
# The crossing of the Binder cumulants
# ------------------------------------
# At the critical temperature, the Binder cumulant does not depend on the size of the lattice. So
# the curves of all sizes cross there. The dotted line marks the exact value, 2.269185.

curves = physics.reweight(ds, np.linspace(2.2, 2.41, 22), rng=1)
ax = physics.plot_curves(curves, "binder")
physics.plot_curves(observed, "binder", ax=ax)
ax.axvline(ising.CRITICAL_TEMPERATURE, color="0.5", linestyle=":")
plt.show()

# %%
# ``binder_crossings`` locates the crossing of each pair of successive sizes.

crossings = physics.binder_crossings(ds, rng=1)
print(crossings.err.table().loc["crossing_temperature"])

# %%
# The exponents
# -------------
# ``finite_size_scaling`` carries the errors through the reweighting, the search for the peaks and
# the fits.

scaling = physics.finite_size_scaling(ds, rng=1)
exact = {"critical_temperature": 2.2692, "nu": 1, "gamma_over_nu": 1.75, "beta_over_nu": 0.125}
print(scaling.err.table().loc[list(exact), ["estimate", "flags"]].assign(exact=exact.values()))

# %%
# These errors are statistical only. On such small lattices, corrections to scaling are larger, so
# some estimates lie several errors from the exact values. :doc:`/physics` explains how to allow for
# such corrections.
