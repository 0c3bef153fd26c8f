"""
An archive on a cluster
=======================

We write a Zarr archive on a Dask cluster, analyse it without loading it, and store the error bars.
The same code works for an archive of terabytes.
"""

# %%
# A ``Client`` is all that xerr needs. This small cluster runs inside the present process. On a
# batch system, you would start one with dask-jobqueue instead.

import tempfile

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from dask.distributed import Client

import xerr

local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
client = Client(n_workers=2, threads_per_worker=1, **local)
folder = tempfile.TemporaryDirectory()

# %%
# The workers simulate an Ising model into the archive. If this is interrupted, the same call
# resumes it.

temperatures = np.linspace(2.0, 2.6, 7).round(2)
store = f"{folder.name}/ising.zarr"
xerr.ising.generate(store, [8, 16], temperatures, 30_000, n_chains=2, rng=1, progress=False)

ds = xr.open_zarr(store)
print(dict(ds.sizes))

# %%
# The analysis
# ------------
# The call returns at once, with a lazy result. Writing that result reads each chunk once, and no
# task ever holds a whole series.

lazy = ds.err.sbootstrap("time", chain_dim="chain", rng=1)
lazy.to_zarr(f"{folder.name}/errors.zarr", consolidated=False)
result = xr.open_zarr(f"{folder.name}/errors.zarr", consolidated=False).load()

# %%
# A lazy result cannot warn, so we check its flags.

print(result.err.health())

# %%
# The energy of this model is known exactly. If the error bars are right, about two thirds of the
# points should be within one of them from zero.

deviation = result.e - xerr.ising.exact(ds.L, ds.temperature).e

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
result.err.plot.errorbar("e", x="temperature", hue="L", ax=left)
for L in result.L.values:
    right.errorbar(temperatures, deviation.sel(L=L), result.e_error.sel(L=L), fmt="o", capsize=2)
right.axhline(0, color="0.6")
right.set(xlabel="temperature", ylabel="energy minus its exact value")
plt.show()

# %%
# Asking more questions
# ---------------------
# A summary holds what the estimators need, so further questions do not read the archive again.

summary = ds.err.summarize("time", chain_dim="chain", max_bins=1024).compute()
client.close()
folder.cleanup()

print(summary.m.sel(temperature=2.3).err.sbootstrap(statistic="binder", rng=1).err.table())
