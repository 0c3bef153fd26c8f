"""The warning gives the advice that suits the fault."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1, flags, series

import xerr
from xerr._engine.advice import advice, decay_times, slower
from xerr._kernels.testing.flags import Flag

STEP = ar1(0.8, 1000, 0) + 10 * (np.arange(1000) > 750)
SHORT = ar1(0.97, 1000, 0)


def warning(values):
    with pytest.warns(xerr.ReliabilityWarning) as caught:
        xerr.gamma(series(values))
    return str(caught[0].message)


def test_every_flag_has_advice_of_its_own():
    assert len({advice(flag, flag) for flag in Flag}) == len(Flag)


def test_a_step_is_not_told_to_run_longer():
    assert flags(xerr.gamma(series(STEP))) == {"too_short", "drift"}
    assert "look at its trace" in warning(STEP)
    assert "longer" not in warning(STEP)
    assert "run longer" in warning(SHORT)
    assert "run longer" in warning(np.stack([STEP, SHORT]))


def test_a_slower_variable_is_compared_label_by_label():
    fast, slow = ar1(0, (2, 8000), 1), ar1(0.96, (2, 8000), 2)
    run = xr.Dataset({"a": series([fast[0], slow[0]]), "b": series([fast[1], slow[1]])})
    run["c"] = series(ar1(-0.95, (2, 8000), 3))
    result = xerr.gamma(run)
    taus = decay_times(result)
    assert slower(result.a_tau.variable, taus) is None
    assert slower(result.c_tau.variable, taus)[0] in "ab"
    white = decay_times(result.isel(run=0))
    assert slower(result.c_tau.variable[0], white) is None
