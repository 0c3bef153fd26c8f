import shlex
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr
from processes import ar1

from xerr._cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        return Outcome(main(shlex.split(line)), *capsys.readouterr())

    return run


@pytest.fixture
def refused(run):
    """The one line with which a command fails."""

    def refused(line):
        status, out, err = run(line)
        assert status in (1, 2)
        assert (out, err.count("\n")) == ("", 1)
        assert err.startswith("xerr: error: ")
        return err

    return refused


@pytest.fixture
def data(tmp_path):
    """The series that run.csv holds."""
    values = ar1(0.5, (2, 1000), 0)
    np.savetxt(tmp_path / "run.csv", values.T, delimiter=",", header="e,m", comments="")
    return xr.Dataset({"e": ("time", values[0]), "m": ("time", values[1])})
