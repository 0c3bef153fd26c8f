"""The health of a result, the warning that land does not raise, and the table of a large field."""

import warnings
from xml.etree import ElementTree

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from processes import ar1, series

import xerr


@pytest.mark.parametrize("options", [{}, {"by": "time.season"}, {"skipna": False}])
def test_land_raises_no_warning(monthly, options):
    with warnings.catch_warnings(action="error"):
        result = xerr.sbootstrap(monthly, rng=1, **options)
    assert result.t.isel(lat=2, lon=3).isnull().all()


def test_health_counts_the_flags_of_a_lazy_result_and_gives_the_advice():
    values = ar1(0.3, (10, 1000), 0)
    values[:2] += np.linspace(0, 9, 1000)
    values[2:5] = np.nan
    report = xerr.health(xerr.gamma(series(values).chunk(run=3)))
    counts = report.counts.set_index("flag")["count"]
    assert counts[["no flag", "no samples", "drift"]].tolist() == [5, 3, 2]
    lines = repr(report).splitlines()
    assert lines[0] == "x: 10 estimates"
    assert ["drift", "2", "20.0%"] in [line.split() for line in lines]
    assert any(line.startswith("drift: ") for line in lines)
    assert max(map(len, lines)) <= 88


def test_a_name_stays_text_in_a_notebook():
    name = "<b>a & $b$</b>"
    result = xerr.gamma(series(ar1(0, 500, 0)).rename(name))
    page = ElementTree.fromstring(result.err.health()._repr_html_())
    assert page.find(".//td").text == name
    assert "<b>" not in result.err.table()._repr_html_()


def test_the_table_of_a_large_field_is_short_and_computes_only_its_ends():
    reads = []

    def read(block_id):
        reads.append(block_id)
        return np.ones((360, 720))

    field = da.map_blocks(read, chunks=((360,) * 4, (720,) * 4), meta=np.empty((0, 0)))
    result = xr.Dataset({"t": (("lat", "lon"), field), "t_error": (("lat", "lon"), field / 10)})
    table = result.err.table()
    assert table["estimate"].tolist()[4:7] == [
        "1.00(10)",
        "... 4,147,190 rows left out",
        "1.00(10)",
    ]
    assert table.index[-1] == ("t", 1439, 2879)
    assert set(reads) == {(0, 0), (3, 3)}
