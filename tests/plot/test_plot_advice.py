"""What the page of diagnostics says above the trace."""

import numpy as np
import xarray as xr
from processes import ar1

import xerr


def verdict(obj, **options):
    return xerr.plot.diagnostics(obj, rng=1, **options).axes[0].get_title().replace("\n", " ")


def test_a_slower_variable_is_named():
    run = xr.Dataset(
        {
            "e": (("chain", "time"), ar1(0.3, (2, 4000), 0)),
            "q": (("chain", "time"), ar1(0.97, (2, 4000), 1)),
            "count": ("time", np.arange(4000)),
            "label": ("time", ["a"] * 4000),
        }
    )
    assert 'tau_exp="q"' in verdict(run, variable="e", chain_dim="chain")
    assert verdict(run, variable="q", chain_dim="chain") == "No flag is raised."


def test_a_step_is_not_told_to_run_longer():
    said = verdict(xr.DataArray(ar1(0.8, 1000, 0) + 10 * (np.arange(1000) > 750), dims="time"))
    assert "Drift: the series changes" in said
    assert "longer" not in said
