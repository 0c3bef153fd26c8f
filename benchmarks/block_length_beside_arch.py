"""`block_length` over arch's, on AR(1) series for which arch's caps do not bind.

python benchmarks/block_length_beside_arch.py
"""

import numpy as np
import xarray as xr
from arch.bootstrap import optimal_block_length
from harness import write_table
from known_processes import ar1

import xerr

if __name__ == "__main__":
    rows = []
    for tau, n in [(0.5, 10**4), (1, 10**4), (1.5, 10**4), (1.5, 10**5), (4.5, 10**4), (12, 10**5)]:
        x = ar1(np.random.default_rng(0), (200, n), tau)
        ours = xerr.block_length(xr.DataArray(x, dims=("series", "time"))).value.values
        ratios = ours / np.maximum(optimal_block_length(x.T)["stationary"].values, 1)
        within = np.mean(abs(ratios - 1) < 0.05)
        rows.append((f"{tau}", f"{n}", f"{np.median(ratios):.3f}", f"{within:.0%}"))
    write_table("block-length", ["τ", "n", "Median ratio", "Within 5%"], rows)
