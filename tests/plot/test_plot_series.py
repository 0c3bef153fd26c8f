"""The plots of samples: what they draw, how they read, and awkward series."""

import sys

import dask.array
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from processes import ar1, series

import xerr
from xerr._notation import concise
from xerr.plot._envelope import envelope

OF_SAMPLES = ["trace", "autocorr", "blocking", "distribution", "compare", "diagnostics"]


@pytest.mark.parametrize("chunks", [(2500,), (1, 1, 331, 0, 2167), (100,) * 25])
def test_the_envelope_is_the_same_for_any_chunks(chunks):
    values = ar1(0.5, (2, 2500), 0)
    values[0, 10:20] = np.nan
    bins = series(values).coarsen(time=3, boundary="pad")
    found = envelope(series(values).T.chunk(time=chunks, run=1), "time")
    assert_array_equal(found.low, bins.min())
    assert_array_equal(found.high, bins.max())
    assert_allclose(found.mean, bins.sum() / bins.count().where(bins.count()))
    assert found.centres[[0, -1]].tolist() == [1, 2499]


def test_a_long_trace_keeps_its_spike_and_its_times():
    values = np.zeros(100_000, np.int8)
    values[54_321] = 100
    x = series(values).assign_coords(time=("time", np.arange(values.size) * 2.0, {"units": "ps"}))
    (ax,) = x.err.plot.trace().axes
    band = ax.collections[0].get_paths()[0].vertices
    assert band[band[:, 1].argmax()].tolist() == [2 * 54_349, 100]
    assert (len(ax.lines[0].get_xdata()), ax.get_xlabel()) == (1000, "time [ps]")


def test_a_short_trace_is_the_samples_even_after_a_restart():
    x = series([3.0, 1, 4, 1]).assign_coords(time=[1, 2, 1, 2])
    assert_array_equal(x.err.plot.trace().axes[0].lines[0].get_xydata().T, [range(4), x])


def test_autocorr_pools_chains_and_ends_after_the_decay():
    x = series(ar1(0.9, (2, 2, 5000), 0))
    (ax,) = x.err.plot.autocorr(chain_dim="chain").axes
    rho, tau = ax.lines[1].get_ydata(), xerr.tau(x[1], chain_dim="chain")
    assert 40 < len(rho) < 200
    assert_allclose(rho, xerr.autocorr(x[1], chain_dim="chain").x[: len(rho)], atol=1e-12)
    assert ax.lines[1].get_label() == f"run = 1: τ = {concise(tau.x, tau.x_error)}"


@pytest.mark.parametrize("criterion", ["auto", "lee"])
def test_blocking_marks_the_reported_error(criterion):
    x = series(ar1(0.8, 5000, 0))
    curve, mark, *_ = x.assign_coords(level=3).err.plot.blocking(criterion=criterion).axes[0].lines
    expected, chosen = xerr.blocking_curve(x), xerr.blocking(x, criterion=criterion)
    assert_allclose(curve.get_xydata().T, [expected["block_length"], expected.x_error])
    assert_allclose(mark.get_xydata(), [(chosen.x_block_length, chosen.x_error)])


def test_diagnostics_gives_the_estimate_and_explains_its_flags():
    x = series(ar1(0.5, (2, 3000), 0))
    result = xerr.sbootstrap(x, chain_dim="run", rng=1)
    figure = x.err.plot.diagnostics(chain_dim="run", rng=1)
    assert figure.get_suptitle().startswith(f"x = {concise(result.x, result.x_error)}")
    assert figure.axes[0].get_title() == "No flag is raised."

    x[1] += 5
    assert "Chains disagree" in x.err.plot.diagnostics(chain_dim="run", rng=1).axes[0].get_title()
    with pytest.raises(ValueError, match="Select along 'run'"):
        x.err.plot.diagnostics()


def counted(shape, chunks, reads):
    def read(block):
        reads.append(block.shape)
        return block

    data = dask.array.from_array(ar1(0.5, shape, 0), chunks=chunks)
    return series(data.map_blocks(read, meta=np.empty(0)))


@pytest.mark.parametrize("kind", OF_SAMPLES)
def test_each_chunk_is_read_once(kind):
    reads = []
    getattr(xerr.plot, kind)(counted(6000, 2000, reads))
    assert reads == [(2000,)] * 3


@pytest.mark.parametrize("kind", OF_SAMPLES)
def test_too_many_series_are_refused_before_any_read(kind):
    reads = []
    with pytest.raises(ValueError, match=r"Select along 'run' with \.sel"):
        getattr(xerr.plot, kind)(counted((101, 20), -1, reads))
    assert not reads


@pytest.mark.parametrize("kind", OF_SAMPLES[:-1])
def test_awkward_series_and_names_are_drawn(kind):
    ds = xr.Dataset(
        {
            "a$_$b": ("time", ar1(0.5, 200, 0), {"units": r"$\nosuch$"}),
            "constant": ("time", np.full(200, 0.1)),
            "missing": ("time", np.append(np.full(199, np.nan), np.inf)),
            "text": ("time", np.full(200, "a")),
        },
        {"$^$": "$_$"},
    )
    figure = getattr(ds.err.plot, kind)()
    figure.set_layout_engine("none")
    figure.canvas.draw()
    first, _, missing = figure.axes
    assert r"a\$_\$b" in first.get_xlabel() + first.get_ylabel()
    assert any("finite" in text.get_text() for text in missing.texts)


def test_a_formula_in_an_attribute_is_kept():
    x = series([1.0, 2.0]).assign_attrs(long_name=r"$\chi$", units="1")
    assert x.err.plot.trace().axes[0].get_ylabel() == r"$\chi$"


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    for kind in OF_SAMPLES:
        with pytest.raises(ImportError, match=r"xerr\[plot\]"):
            getattr(xerr.plot, kind)(series(np.arange(9.0)))


@pytest.fixture
def pair():
    b = series(10 + ar1(0.95, (2, 3000), 20))
    return xr.Dataset({"a": 2 * b + series(ar1(0.3, (2, 3000), 21)), "b": b})


@pytest.mark.parametrize("kind", OF_SAMPLES)
@pytest.mark.parametrize(
    "options",
    [
        {"statistic": "var", "variable": "a"},
        {"statistic": np.median, "variable": "a"},
        {"of_means": lambda m: {"q": m.a / m.b, "other": m.a}, "variable": "q"},
    ],
)
def test_every_plot_takes_a_statistic(pair, kind, options):
    figure = getattr(xerr.plot, kind)(pair.isel(time=slice(300)), chain_dim="run", **options)
    assert len(figure.axes) == (4 if kind == "diagnostics" else 1)


def test_the_plots_of_a_ratio_show_its_own_numbers(pair):
    pair, options = pair.isel(run=0), {"of_means": lambda m: {"q": m.a / m.b}}
    figure = xerr.plot.diagnostics(pair, rng=1, **options)
    trace, rho, blocks = (ax.lines[0].get_ydata() for ax in figure.axes[:3])
    result = xerr.sbootstrap(pair, rng=1, **options)
    assert concise(result.q.item(), result.q_error.item()) in figure.get_suptitle()
    assert np.mean(trace) == pytest.approx(result.q.item())
    assert_allclose(rho, xerr.autocorr(pair, **options).q[: len(rho)], atol=1e-9)
    assert_allclose(blocks, xerr.blocking_curve(pair, **options).q_error)
