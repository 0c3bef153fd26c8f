"""What the command says beside the table."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1

import xerr
from xerr._cli import report
from xerr._cli.selection import Samples

N = 8000


@pytest.fixture
def slow_run():
    columns = {"e": ar1(0.3, N, 0), "top charge": ar1(0.97, N, 1), "count": np.arange(N) ** 2.0}
    return xr.Dataset({name: ("time", values) for name, values in columns.items()})


@pytest.mark.parametrize("method", ["gamma", "compare"])
def test_a_slower_variable_is_named(run, slow_run, method):
    slow_run.to_pandas().to_csv("run.csv", index=False)
    err = run(f"analyze run.csv --method {method}").err
    assert "top charge is far slower than e," in err
    assert "--tau-exp 'top charge'" in err
    assert "--tau-exp" not in run(f"analyze run.csv --method {method} -v e count").err


def test_nothing_is_said_once_tau_exp_is_given(slow_run, capsys):
    report.show(xerr.gamma(slow_run, tau_exp="top charge"), Samples(slow_run, "time", None), False)
    assert "slower" not in capsys.readouterr().err


def test_a_step_is_not_told_to_run_longer(run):
    np.savetxt("step.dat", ar1(0.8, 1000, 0) + 10 * (np.arange(1000) > 750), header="e")
    err = run("analyze step.dat --method gamma").err
    assert "drift (e): the series changes" in err
    assert "longer" not in err
