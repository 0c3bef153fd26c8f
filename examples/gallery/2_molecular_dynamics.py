"""
Molecular dynamics with a bias
==============================

We read the output of a biased simulation, undo the bias with weights, and compute a free-energy
profile and a free-energy difference.
"""

# %%
# The system is one particle in a tilted double well, with a barrier of 8 kT. A fixed bias flattens
# most of that barrier. We integrate Langevin dynamics for four walkers, and write each one to a
# file in the format of PLUMED. All energies are in units of kT.

import tempfile

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import quad

import xerr


def potential(s):
    return 8 * (s**2 - 1) ** 2 + 0.75 * s


def force(s):
    """The bias is -0.8 times the potential, so a fifth of the force remains."""
    return -0.2 * (32 * s * (s**2 - 1) + 0.75)


rng, dt, frames = np.random.default_rng(1), 0.05, []
s, v = np.array([-1.0, -1.0, 1.0, 1.0]), np.zeros(4)
for step in range(100_000):
    v = v + dt * force(s)
    kicked = np.exp(-dt) * v + np.sqrt(1 - np.exp(-2 * dt)) * rng.normal(size=4)
    s, v = s + dt * (v + kicked) / 2, kicked
    if step % 5 == 0:
        frames.append([np.full(4, step * dt), s, -0.8 * potential(s)])

with tempfile.TemporaryDirectory() as folder:
    for walker, rows in enumerate(np.transpose(frames, (2, 0, 1))):
        np.savetxt(
            f"{folder}/COLVAR.{walker}", rows, "%.6f", header="! FIELDS time s bias", comments="#"
        )
    run = xerr.open_table(f"{folder}/COLVAR.*")

print(dict(run.sizes), list(run))

# %%
# A free-energy difference
# ------------------------
# The weights exp(bias/kT) undo the bias. PLUMED writes the bias as ``opes.bias`` or ``metad.rbias``
# in kJ/mol, so with real data you would pass ``log_weights=run["opes.bias"] / kT``. The walkers are
# chains, and the errors allow for it if they share a bias and therefore move together.

options = {"log_weights": run.bias, "chain_dim": "chain", "discard": 0.05, "rng": 1}

in_right_well = run.s > 0
difference = in_right_well.err.sbootstrap(of_means=lambda p: {"ΔF": np.log(1 / p - 1)}, **options)


def weight(low, high):
    return quad(lambda s: np.exp(-potential(s)), low, high)[0]


print(difference.err.table().assign(exact=round(np.log(weight(-3, 0) / weight(0, 3)), 3)))

# %%
# ``n_eff`` is far below the number of frames, because it really counts crossings of the barrier.
#
# A free-energy profile
# ---------------------
# The profile is a function of the weighted histogram.

edges = np.linspace(-1.4, 1.4, 29)
profile = run.s.err.histogram(bins=edges, of_means=lambda p: {"F": -np.log(p)}, **options)
exact = -np.log(np.vectorize(weight)(edges[:-1], edges[1:]) / np.diff(edges) / weight(-1.4, 1.4))

figure, (top, bottom) = plt.subplots(2, sharex=True, height_ratios=[2, 1], layout="constrained")
profile.err.plot.errorbar(ax=top, linestyle="")
top.plot(profile.s_bin, exact, color="0.6", zorder=0)
top.set(xlabel="", ylabel="free energy / kT")
bottom.errorbar(profile.s_bin, profile.F - exact, profile.F_error, fmt=".")
bottom.axhline(0, color="0.6")
bottom.set(xlabel="s", ylabel="minus exact")
plt.show()

# %%
# The errors of neighbouring bins are correlated, so whole stretches lie on one side of the truth.
#
# What to check in your own runs
# ------------------------------
# - Discard the time during which the bias was still growing, because the weights do not undo it.
#   The flag ``drift`` is a sign that you have not discarded enough.
# - ``heavy_tails`` means that a few frames carry all the weight, and then no error bar is valid.
#   Use a weaker bias, or run longer.
# - ``too_short`` in a bin means that it had fewer than 10 independent visits. Widen the bins there.
# - Umbrella or λ windows are not chains, because they sample different distributions. Treat them
#   as :doc:`independent runs </derived>`.
