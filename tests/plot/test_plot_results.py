"""errorbar, compare and distribution draw a result's own numbers."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from processes import ar1, series

import xerr


@pytest.fixture
def result():
    """Its temperatures are out of order, and its intervals lopsided."""
    dims, value = ("L", "temperature"), np.arange(6.0).reshape(2, 3)
    return xr.Dataset(
        {
            "e": (dims, value, {"long_name": "energy", "units": "J"}),
            "e_error": (dims, np.full((2, 3), 0.2)),
            "e_low": (dims, value - 0.1),
            "e_high": (dims[::-1], value.T + 0.3),
            "e_flags": (dims, [[0, 2, 0], [17, 0, 0]]),
        },
        {"L": [8, 16], "temperature": [2.5, 2.0, 3.0]},
    )


def bars(container):
    """Rows of x, low and high."""
    return [(a[0], a[1], b[1]) for a, b in container.lines[2][0].get_segments()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("lazy", [False, True])
def test_errorbar_draws_intervals_in_the_order_of_x(result, lazy):
    (ax,) = (result.chunk() if lazy else result).err.plot.errorbar().axes
    assert_array_equal(ax.containers[1].lines[0].get_xydata(), [(2, 4), (2.5, 3), (3, 5)])
    assert_allclose(bars(ax.containers[1]), [(2, 3.9, 4.3), (2.5, 2.9, 3.3), (3, 4.9, 5.3)])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("temperature", "energy [J]")


def test_errorbar_marks_doubtful_points_but_not_constants(result):
    (ax,) = result.err.plot.errorbar().axes
    assert set(legend(ax)) == {"L = 8", "L = 16", "flagged: too short, drift"}
    assert_array_equal(ax.lines[-1].get_xydata(), [(2.5, 3)])
    assert ax.lines[-1].zorder < ax.containers[0].lines[2][0].zorder  # behind the bars


def test_errorbar_says_when_a_bar_is_not_one_sigma(result):
    result.attrs["confidence_level"] = 0.95
    assert "95%" in result.err.plot.errorbar().axes[0].get_ylabel()
    (ax,) = result.err.plot.errorbar(bars="error").axes
    assert "95%" not in ax.get_ylabel()
    assert_allclose(bars(ax.containers[0])[0], (2, 0.8, 1.2))


def test_an_interval_that_misses_its_estimate_is_drawn_where_it_is():
    result = xr.Dataset({"x": 1.0, "x_error": 0.5, "x_low": 2.0, "x_high": 3.0})
    (ax,) = result.err.plot.errorbar().axes
    assert_array_equal(ax.collections[-1].get_segments(), [[(0, 2), (0, 3)]])


def test_facets_hold_their_own_series(result):
    axes = result.err.plot.errorbar(x="L", col="temperature").axes
    assert [ax.get_title() for ax in axes] == [f"temperature = {t}" for t in (2.5, 2, 3)]
    assert_array_equal(axes[1].containers[0].lines[0].get_xydata(), [(8, 1), (16, 4)])


def test_a_variable_without_x_is_not_repeated_along_it(result):
    result = result.assign(tc=2.27, tc_error=0.01)
    ax = result.err.plot.errorbar(x="temperature").axes[1]
    assert_allclose(bars(ax.containers[0]), [(0, 2.26, 2.28)])


def test_stacked_labels_and_style_on_given_axes(result):
    figure, ax = plt.subplots()
    assert result.stack(p=["L", "temperature"]).err.plot.errorbar(ax=ax, c="red", ms=9) is figure
    assert ax.get_xticklabels()[3].get_text() == "16, 2.5"
    assert (ax.lines[0].get_color(), ax.lines[0].get_markersize()) == ("red", 9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "T"}, "x='T' is not a dimension"),
        ({"x": "L", "hue": "L"}, "hue='L' is not a dimension that is left"),
        ({"variable": "m"}, "Choose from 'e'"),
        ({"col": "L", "ax": object()}, "ax holds one panel"),
    ],
)
def test_a_wrong_call_leaves_no_figure(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.err.plot.errorbar(**options)
    assert not plt.get_fignums()


def test_samples_and_results_are_not_mistaken_for_each_other(result):
    with pytest.raises(ValueError, match="Run an estimator first"):
        series(np.ones(9)).err.plot.errorbar()
    with pytest.raises(ValueError, match="needs the samples"):
        result.err.plot.trace()
    with pytest.raises(ValueError, match="keep_replicates"):
        result.err.plot.distribution()
    with pytest.raises(ValueError, match="of one method"):
        result.err.plot.compare()
    with pytest.raises(ValueError, match="'statistic' can only be given with samples"):
        result.err.plot.compare(statistic="var")


def test_a_tree_is_plotted_node_by_node(result):
    tree = xr.DataTree.from_dict({"hot": result})
    assert tree["hot"].err.plot.errorbar().axes[0].get_ylabel() == "energy [J]"
    with pytest.raises(TypeError, match="Choose from 'hot'"):
        tree.err.plot.errorbar()


def test_compare_shows_each_error_from_samples_or_a_result():
    x = series(ar1(0.8, 2000, 1))
    result = xerr.compare(x, statistic="std", rng=1)
    for figure in (result.err.plot.compare(), x.err.plot.compare(statistic="std", rng=1)):
        (ax,) = figure.axes
        assert_allclose([bar.get_width() for bar in ax.patches], result.x_error)
        assert [tick.get_text() for tick in ax.get_yticklabels()] == list(result["method"].values)


def test_distribution_spans_the_replicates_and_marks_the_interval():
    x = series(np.stack([ar1(0.9, 2000, 1), ar1(0, 2000, 2)]))
    alone = xerr.sbootstrap(x[1], rng=1, keep_replicates=True)
    for ax in (alone.err.plot.distribution().axes[0], x.err.plot.distribution(rng=1).axes[1]):
        histogram, span = ax.patches
        edges, replicates = histogram.get_xy()[:, 0], alone.x_replicates.values
        assert_allclose([edges.min(), edges.max()], [replicates.min(), replicates.max()])
        assert_allclose(
            [span.get_x(), span.get_x() + span.get_width()], [alone.x_low, alone.x_high]
        )
        assert_allclose(ax.lines[0].get_xdata(), alone.x.item())
