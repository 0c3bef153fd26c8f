"""`xerr summarize`, and `xerr analyze` on what it saves."""

import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from processes import ar1


def write(n):
    x, z = ar1(0.5, (2, 2, 3000), 0)[..., :n]
    dims = "chain", "step"
    xr.Dataset({"x": (dims, x), "w": (dims, np.exp(z / 2))}).to_netcdf("run.nc")


@pytest.mark.parametrize("path", ["summary.zarr", "summary.nc"])
def test_an_updated_summary_answers_as_the_run_does(run, path):
    given = "--weights w --discard 100"
    for n, word in (1700, "wrote"), (3000, "updated"):
        write(n)
        assert run(f"summarize run.nc -o {path} {given}") == (0, "", f"xerr: {word} {path}\n")
    for ask in "--seed 1", "--method gamma --statistic var --chain-dim none":
        found, expected = run(f"analyze {path} {ask}"), run(f"analyze run.nc {ask} {given}")
        assert "along step (2,900 samples)" in found.out
        assert found.out.splitlines()[1:] == expected.out.splitlines()[1:]


def test_what_does_not_fit_leaves_the_summary_whole(run, refused):
    write(3000)
    run("summarize run.nc -o summary.nc")
    before = run("analyze summary.nc --seed 1")
    write(2000)
    assert "shorter" in refused("summarize run.nc -o summary.nc")
    assert "`xerr summarize`" in refused("analyze summary.nc --discard 10")
    assert run("analyze summary.nc --seed 1") == before
    run("analyze run.nc -o result.nc")
    assert "no summary" in refused("summarize run.nc -o result.nc")
    assert run("summarize run.nc -o summary.nc --overwrite").status == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs a terminal")
def test_a_terminal_is_told_of_compiling():
    script = """if True:
        import numba
        from xerr._cli import compiling
        with compiling.notice():
            numba.njit(lambda: 1)(), numba.njit(lambda: 2)()
    """
    ours, theirs = os.openpty()
    subprocess.run([sys.executable, "-c", script], stderr=theirs, check=True)
    os.close(theirs)
    assert os.read(ours, 1000).count(b"compiling") == 1
    os.close(ours)
