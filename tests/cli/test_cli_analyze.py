"""`xerr analyze` prints the library's numbers, and one line for each mistake."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from processes import ar1

import xerr
from xerr._notation import concise


def shown(result, name="e"):
    return f" {concise(result[name], result[f'{name}_error'])} "


def store(ds, path="in.zarr", **options):
    ds.to_zarr(path, consolidated=False, **options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--seed 3", lambda ds: xerr.sbootstrap(ds, rng=3)),
        ("--method gamma --statistic var", lambda ds: xerr.gamma(ds, statistic="var")),
        ("--method blocking --n-blocks 5", lambda ds: xerr.blocking(ds, n_blocks=5)),
        (
            "--method jackknife --discard 100",
            lambda ds: xerr.jackknife(ds.isel(time=slice(100, None))),
        ),
        ("--method gamma --discard 29%", lambda ds: xerr.gamma(ds.isel(time=slice(290, None)))),
    ],
)
def test_options_reach_the_estimator(run, data, options, expected):
    status, out, err = run(f"analyze run.csv {options}")
    assert (status, err) == (0, "")
    assert shown(expected(data)) in out
    assert shown(expected(data), "m") in out
    assert "chain" not in out


def test_the_printed_seed_repeats_the_result(run, data):
    command = "analyze run.csv --block-length 9 --n-resamples 20"
    out = run(command).out
    assert run(f"{command} --seed {re.search(r'seed ([0-9]+)', out)[1]}").out == out


def test_each_row_gets_its_own_interval(run, data):
    out = run("analyze run.csv --method gamma --confidence-level 0.95").out
    result = xerr.gamma(data, confidence_level=0.95)
    for name in "em":
        ends = re.search(rf"^{name} .*\[(.*), (.*)\]", out, re.MULTILINE).groups()
        expected = [result[f"{name}_low"], result[f"{name}_high"]]
        np.testing.assert_allclose(np.array(ends, float), expected, atol=1e-3)


def test_several_files_are_pooled_unless_told_otherwise(run):
    chains = xr.DataArray(ar1(0.5, (2, 500), 1), dims=("chain", "time"), name="e")
    for i, chain in enumerate(chains):
        np.savetxt(f"r{i}.dat", chain, header="e")
    out = run("analyze r0.dat r1.dat --method gamma").out
    assert "2 chains pooled" in out
    assert shown(xerr.gamma(chains, chain_dim="chain")) in out
    out = run("analyze r*.dat --method gamma --chain-dim none").out
    assert re.search(rf"r1.dat +{re.escape(shown(xerr.gamma(chains[1])))}", out)


def test_automatic_discard_cuts_each_series_by_its_own_amount(run, data):
    data["e"][:100] += 20
    store(data)
    assert "drift (e)" in run("analyze in.zarr --method gamma").err
    _, out, err = run("analyze in.zarr --method gamma --discard auto")
    starts = xerr.equilibration(data)
    assert f"{starts.e.item()} of e" in err
    for name in "em":
        assert shown(xerr.gamma(data[name][starts[name].item() :]), name) in out


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
def test_netcdf_is_known_by_its_content(run, data, engine):
    data.rename(time="draw").to_netcdf("samples", engine=engine)
    assert shown(xerr.gamma(data)) in run("analyze samples --method gamma").out


def test_groups_and_selections(run, refused, data):
    grid = xr.concat([data, data + 1], "T").assign_coords(T=[2.0, 2.269185314])
    store(grid, group="posterior")
    assert "Pass --group, from 'posterior'" in refused("analyze in.zarr")
    command = "analyze in.zarr --group posterior --method gamma -v e --select"
    rows = run(f"{command} T=2.269185").out.splitlines()[3:]
    assert len(rows) == 1
    assert shown(xerr.gamma(data + 1)) in rows[0]
    assert "2.0, 2.269185314" in refused(f"{command} T=2.27")


@pytest.mark.parametrize("dims", [("a", "b"), ("time", "draw")])
def test_an_ambiguous_dim_is_not_guessed(run, refused, dims):
    store(xr.Dataset({"e": (dims, ar1(0, (2, 100), 0))}))
    assert "--dim" in refused("analyze in.zarr")
    assert f"along {dims[1]} (100 samples)" in run(f"analyze in.zarr --dim {dims[1]}").out


def test_a_variable_without_samples_is_not_averaged_along_another_dim(refused, data):
    store(data.assign(beta=("T", [0.4, 0.5])))
    assert "no numbers along 'time' in 'beta'" in refused("analyze in.zarr -v beta")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("a\n1\n2\n4\ndone here\na\n3\n4\n7\n", "--table 1"),
        ("1,5\n2,25\n3,5\n", "--decimal ','"),
        ("step e\n1 5\n2 6\n2 7\n3 5\n", "--time none"),
    ],
)
def test_an_error_names_the_option_that_settles_it(run, refused, text, advice):
    Path("time=1.dat").write_text(text)
    assert advice in refused("analyze time=1.dat")
    assert run(f"analyze time=1.dat {advice}").status == 0


def test_a_warning_is_one_line(run):
    Path("cut.dat").write_text("a b\n" + "1.25 2.25\n" * 9 + "1.2")
    status, _, err = run("analyze cut.dat")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("xerr: warning: cut.dat, line 11")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required: PATH"),
        ("nothing.dat", "nothing.dat: No such file"),
        (".", "not a Zarr store"),
        ("run.csv run.csv", "given twice"),
        ("run.csv -v e,x", "no variable 'x'. Choose from 'e', 'm'"),
        ("run.csv --dim t", "Choose from 'time'"),
        ("run.csv --discard 1000", "leaves none"),
        ("run.csv --discard 1.5", "a percentage below 100%"),
        ("run.csv --method runs", "needs several files"),
        ("run.csv --n-blocks 4", "--n-blocks does not apply to --method sbootstrap"),
        ("run.csv --method blocking --n-blocks 5000", "--n-blocks 5000 is more than"),
        ("run.csv --confidence-level 95", "--confidence-level must lie between"),
        ("run.csv --scheduler thread", "none of threads"),
        ("run.csv --plot p.png --plot-kind diagnostics", "Choose --variables from"),
    ],
)
def test_a_mistake_gives_one_line(refused, data, arguments, message):
    assert message in refused(f"analyze {arguments}")


def test_without_extras_only_their_options_fail(run, refused, data, monkeypatch):
    data.to_netcdf("in.nc", engine="netcdf4")
    for module in ("netCDF4", "h5netcdf", "matplotlib.pyplot", "distributed"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "pip install netCDF4" in refused("analyze in.nc")
    assert "pip install netCDF4" in refused("analyze run.csv -o out.nc")
    assert "xerr[plot]" in refused("analyze run.csv --plot p.png")
    assert "xerr[distributed]" in refused("analyze run.csv --scheduler local")
    assert run("analyze run.csv -o out.zarr").status == 0


def test_a_cluster_gives_the_same_numbers_and_progress_on_a_terminal(run, data, monkeypatch):
    from distributed import LocalCluster

    expected = run("analyze run.csv --seed 1").out
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        _, out, err = run(f"analyze run.csv --seed 1 --scheduler {cluster.scheduler_address}")
    assert out == expected
    assert "100%" in err


def test_real_series(run, real_data):
    assert " 0.3892(15) " in run(f"analyze '{real_data}/ising-L64/sw.dat'").out
    assert " 0.2513(3" in run(f"analyze '{real_data}/stan/*.csv' -v theta").out
