"""What the command says beside the table."""

import numpy as np
import pytest
import xarray as xr
from processes import ar1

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
    status, _, err = run(f"analyze run.csv --method {method} --tau-exp 'top charge'")
    assert (status, "slower" in err) == (0, False)


def test_a_step_is_not_told_to_run_longer(run):
    np.savetxt("step.dat", ar1(0.8, 1000, 0) + 10 * (np.arange(1000) > 750), header="e")
    err = run("analyze step.dat --method gamma").err
    assert "drift (e): the series changes" in err
    assert "longer" not in err
