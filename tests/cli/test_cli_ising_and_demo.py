"""`xerr ising`, `xerr demo`, and the command as a whole."""

import os
import re
import subprocess
import sys
import tempfile

import pytest
import xarray as xr

import xerr


def test_an_archive_is_generated_and_extended_from_its_own_settings(run, refused, data):
    assert "give --temperature, --n-samples" in refused("ising a.zarr -L 4")
    run("ising a.zarr -L 4 -T 2.2:2.4:3 Tc -n 1e2 --n-chains 2 --algorithm metropolis --seed 5")
    assert "time: 100), with seed 5" in run("ising a.zarr").out
    run("ising a.zarr -n 300")
    temperatures = [2.2, 2.3, 2.4, xerr.ising.CRITICAL_TEMPERATURE]
    expected = xerr.ising.simulate(4, temperatures, 300, n_chains=2, algorithm="metropolis", rng=5)
    xr.testing.assert_equal(xerr.open_archive("a.zarr"), expected)

    assert "generated with --seed 5" in refused("ising a.zarr --seed 6")
    assert "2 chains pooled" in run("analyze a.zarr -v e").out
    assert "is an Ising archive" in refused("analyze run.csv -o a.zarr --overwrite")


def test_an_archive_grows(run, refused):
    run("ising a.zarr -L 4 -T 2:3:2 -n 50 --seed 5")
    assert "temperature=2.0, 3.0 (left out here)" in refused("ising a.zarr -T 2.5")
    assert "temperature: 3, chain: 2" in run("ising a.zarr -T 2:3:3 --n-chains 2").out
    assert "--n-chains 2 (not 1)" in refused("ising a.zarr --n-chains 1")
    run("ising a.zarr -L 4 6")
    expected = xerr.ising.simulate([4, 6], [2.0, 2.5, 3.0], 50, n_chains=2, rng=5)
    xr.testing.assert_equal(xerr.open_archive("a.zarr"), expected)


@pytest.mark.parametrize("ranges", ["2:3:1000000000", "2:3:1e15", "2:3:1e6 " * 2])
def test_too_many_temperatures_are_refused_before_they_are_spelt_out(refused, ranges):
    assert "the limit is 1,048,576" in refused(f"ising a.zarr -L 4 -n 10 -T {ranges}")
    assert not os.listdir()


def test_the_square_lattice_has_no_say_in_three_dimensions(refused):
    assert "4.5115" in refused("ising a.zarr -L 4 -T Tc -n 10 --ndim 3")
    assert not os.listdir()


def test_the_demo_agrees_with_the_exact_energy_and_leaves_nothing(run, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for module in ("netCDF4", "matplotlib.pyplot", "distributed"):
        monkeypatch.setitem(sys.modules, module, None)
    status, out, err = run("demo")
    assert (status, err, os.listdir()) == (0, "", [])
    assert re.search(r"16 +2\.269 +-1\.45306 ", out)
    pulls = {name: float(pull) for name, pull in re.findall(r"([a-z]+) (\d+\.\d)\b", out)}
    assert all(0.4 < pulls[name] < 1.8 for name in ("sbootstrap", "blocking", "jackknife"))
    assert pulls["naive"] > 1.5 * pulls["sbootstrap"]


@pytest.mark.parametrize("command", ["", "analyze", "ising", "demo"])
def test_help(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert out.startswith(f"usage: xerr {command}")


def test_the_package_runs_as_a_module_and_leaves_matplotlib_alone():
    command = [sys.executable, "-X", "importtime", "-m", "xerr", "--version"]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    assert process.stdout == f"xerr {xerr.__version__}\n"
    assert "xerr.plot" in process.stderr
    assert not re.search(r"\| +matplotlib$", process.stderr, re.MULTILINE)
