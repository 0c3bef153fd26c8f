"""`xerr analyze` takes files and stores as they are meant."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from processes import ar1

import xerr
from xerr._notation import concise


def shown(result, name="e"):
    return f" {concise(result[name], result[f'{name}_error'])} "


def save(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), header=" ".join(columns))


def names_in(out):
    return [line.split()[0] for line in out.splitlines()[3:]]


@pytest.mark.parametrize("name", ["weight", "Multiplicity", "log_weight"])
def test_the_warning_on_unused_weights_gives_the_weighted_mean(run, data, name):
    w = np.exp(data.e.values)
    save("w.dat", e=data.e, m=data.m, **{name: np.log(w) if "log" in name else w})
    option = re.search(r"pass (--\S+ \S+)", run("analyze w.dat -v e").err)[1]
    status, out, err = run(f"analyze w.dat -v e --method gamma {option} -o r.nc")
    assert (status, names_in(out), "not used" in err) == (0, ["e"], False)
    assert xr.load_dataset("r.nc").e == pytest.approx(np.average(data.e, weights=w))


def test_no_plot_shows_an_unweighted_estimate(run, data, monkeypatch):
    from matplotlib.figure import Figure

    save("w.dat", e=data.e, w=np.exp(data.e))
    heights = []

    def savefig(figure, path, **_):
        heights.extend(line.get_xydata() for axes in figure.axes for line in axes.lines)
        Path(path).touch()

    monkeypatch.setattr(Figure, "savefig", savefig)
    assert run("analyze w.dat --weights w --plot p.png").status == 0
    drawn = np.concatenate(heights)
    assert np.isclose(drawn, np.average(data.e, weights=np.exp(data.e)), rtol=1e-9).any()
    assert not np.isclose(drawn, data.e.mean().item(), rtol=1e-9).any()


def test_weights_follow_the_automatic_discard(run, data):
    data["e"][:100] += 20
    w = np.where(np.arange(1000) < 400, 9.0, 1.0)  # it would be cut further, were it a series
    save("w.dat", e=data.e, w=w)
    assert run("analyze w.dat --weights w --discard auto -o r.nc").status == 0
    kept = slice(xerr.equilibration(data).e.item(), None)
    assert xr.load_dataset("r.nc").e == pytest.approx(np.average(data.e[kept], weights=w[kept]))


def test_tau_exp(run, data):
    data["e_q"] = ("time", ar1(0.98, (1000,), 1))
    save("q.dat", **data)
    for given, value in ("e_q", "e_q"), ("40", 40):
        out = run(f"analyze q.dat -v e --method gamma --tau-exp {given}").out
        assert shown(xerr.gamma(data, tau_exp=value)) in out
        assert names_in(out) == ["e"]
    assert names_in(run("analyze q.dat -v e_q --tau-exp e").out) == ["e_q"]
    assert names_in(run("analyze q.dat --tau-exp e_q").out) == ["e", "m", "e_q"]


def test_average_adds_the_variances_of_runs_that_differ(run):
    runs = [10 * i + ar1(0.5, (n,), i) for i, n in enumerate([500, 2000, 1000])]
    for i, values in enumerate(runs):
        save(f"twist{i}.dat", e=values)
    status, _, err = run("analyze twist*.dat --average chain --method gamma -o r.nc --plot p.png")
    assert (status, "warning" in err) == (0, False)
    result, each = xr.load_dataset("r.nc"), [xerr.gamma(xr.DataArray(r, dims="time")) for r in runs]
    assert result.e == pytest.approx(np.mean([r.mean() for r in runs]))
    assert result.e_error == pytest.approx(
        np.hypot.reduce([r.value_error for r in each]) / 3, rel=0.02
    )


def test_angles_are_averaged_across_their_seam(run):
    top = "FIELDS phi\n#! SET min_phi -180\n#! SET max_phi 180"
    for i, centre in enumerate([176, -178]):
        angles = (centre + 5 * ar1(0, (2000,), i) + 180) % 360 - 180
        np.savetxt(f"{i}.colvar", angles, header=top.replace("#! ", ""), comments="#! ")
    for option in "", "--average chain":
        assert run(f"analyze *.colvar {option} -o r.nc --overwrite").status == 0
        assert xr.load_dataset("r.nc").phi == pytest.approx(179, abs=4 * 5 / 4000**0.5)


def rows(times):
    return "".join(f"{t} {np.sin(len(times) * t):.3f}\n" for t in times)


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("t e\n" + rows(range(60)) + rows(range(50, 100)), 100),
        ("t e\n" + rows(range(60)) + rows(range(50)), 110),
        ("".join(f"Step e\n{rows(range(i, i + 51))}Loop time of 1\n" for i in (0, 50)), 101),
        ("# save_warmup = 1\n# num_warmup = 90\nlp__ e\n" + rows(range(60)), 60),
    ],
    ids=["overlap", "reset", "runs", "warm-up"],
)
def test_following_the_advice_counts_each_sample_once(run, refused, text, n):
    Path("a.dat").write_text(text)
    option = re.search(r"ass (--warmup|--\w+ \w+)", refused("analyze a.dat"))[1]
    assert f"({n} samples)" in run(f"analyze a.dat {option}").out


def test_a_restart_that_is_discarded_is_no_error(run):
    Path("a.dat").write_text("t e\n" + rows(range(20)) + rows(range(100)))
    assert "(100 samples)" in run("analyze a.dat --discard 20").out


def test_the_names_that_a_warning_gives_can_be_pasted(run):
    for x in 0, 1:
        Path(f"{x}.csv").write_text(f"t,dH/dl at {x},p's\n" + rows(range(50)).replace(" ", ",1.5,"))
    option = re.search(r"pass (--names .*?)\. Unless", run("analyze *.csv").err)[1]
    assert (
        names_in(run(f"analyze *.csv {option} --chain-dim none").out) == ["dH_dl"] * 2 + ["p's"] * 2
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--weights w", "--weights w is not a variable. Choose from 'e', 'm'"),
        ("--weights m -v m", "nothing to analyse apart from 'm'"),
        ("--weights m --log-weights m", "not allowed with"),
        ("--average chain", "--average chain is not a dimension"),
        ("--average time", "a dimension of its own"),
        ("--table last", "a whole number, or all"),
        ("--restart continue", "--restart continue needs a column of times"),
    ],
)
def test_a_mistake_gives_one_line(refused, data, arguments, message):
    assert message in refused(f"analyze run.csv {arguments}")


def test_arrays_in_binary_files(run, data):
    np.savez("a.npz", **data)
    with pytest.importorskip("h5py").File("a.h5", "w") as root:
        root["e"], root["step"] = data.e, np.arange(1000)
    for path in "a.npz", "a.h5", "a.h5 --dim phony_dim_0":
        assert shown(xerr.gamma(data)) in run(f"analyze {path} --method gamma").out


def test_zeros_of_a_format_2_store_are_data(run, data):
    ds = xr.Dataset({"e": (data.e > 0).astype(float), "m": data.m.round(1)}, {"time": range(1000)})
    encoding = {name: {"_FillValue": 0} for name in ds.variables}
    encoding["m"] |= {"dtype": "i2", "scale_factor": 0.1}
    ds.to_zarr("a.zarr", zarr_format=2, encoding=encoding)
    status, _, err = run("analyze a.zarr --method gamma -o r.nc")
    assert (status, err.count("warning"), "fill value" in err) == (0, 1, True)
    xr.testing.assert_allclose(xr.load_dataset("r.nc"), xerr.gamma(ds))


@pytest.mark.parametrize("kind", ["text", "cftime"])
def test_netcdf_with_labels_that_are_objects(run, data, kind):
    dates = xr.date_range("2000", periods=2, calendar="360_day", use_cftime=True)
    labels = np.array(["a", "b"], object) if kind == "text" else dates.values
    ds = xr.Dataset({"e": data.to_dataarray("site")}).assign_coords(site=labels)
    ds.assign_coords(other=("site", labels)).to_netcdf("a.nc")
    out = run("analyze a.nc --method gamma").out
    assert all(shown(xerr.gamma(data), name) in out for name in "em")


@pytest.mark.parametrize("units", ["ps", "days since 2000-01-01"])
@pytest.mark.parametrize("discard", ["0", "100", "auto"])
def test_a_netcdf_record_that_was_never_written(run, data, discard, units):
    data["e"][:100] += 20
    with pytest.importorskip("netCDF4").Dataset("a.nc", "w") as file:
        file.createDimension("time")
        for name, values in {"time": np.arange(1000.0), "e": data.e, "m": np.ones(1001)}.items():
            file.createVariable(name, "f8", ["time"])[:] = np.asarray(values)
        file["time"].units = units
    start = xerr.equilibration(data).e.item() if discard == "auto" else int(discard)
    assert run(f"analyze a.nc -v e --discard {discard} -o r.nc").status == 0
    assert xr.load_dataset("r.nc").e == pytest.approx(data.e[start:].mean())
