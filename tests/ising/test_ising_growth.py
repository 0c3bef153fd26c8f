"""An archive takes more sizes, temperatures and chains, and ends as a fresh run of them would."""

import itertools
import shutil
import sys
import warnings

import pytest
import xarray as xr
import zarr
from ising.ising_victim import fill_the_disk, killed_before

from xerr import ising, open_archive
from xerr.ising._chain import Chain

pytestmark = pytest.mark.threads

RUN = {"L": 6, "temperature": 2.5, "n_samples": 40, "snapshot_every": 20, "rng": 1}


def generate(store, **changes):
    return ising.generate(store, **RUN | changes, progress=False)


def simulate(**changes):
    return ising.simulate(**RUN | changes).compute()


def in_order(ds):
    return ds.compute().sortby(["L", "temperature"])


def check_part(store, expected):
    """Whatever a reader sees of an unfinished growth is right, and includes the first chain."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is unfinished")
        part = open_archive(store).compute()
    xr.testing.assert_equal(in_order(xr.open_zarr(store)), part)
    if "chain" not in part.dims:
        part = part.expand_dims(chain=[0], axis=2)
    expected = expected.sel(part.coords).isel({d: slice(part.sizes[d]) for d in ("x", "y")})
    xr.testing.assert_equal(part.fillna(expected), expected)
    first = {"L": 6, "temperature": 2.5, "chain": 0}
    xr.testing.assert_equal(part.sel(first), expected.sel(first))


@pytest.mark.parametrize("ndim", [2, 3])
def test_step_by_step_with_only_what_is_new_simulated(tmp_path, monkeypatch, ndim):
    taken, next_batch = [], Chain.next_batch

    def counted(self, stop):
        batch = next_batch(self, stop)
        taken.append(len(batch["e"]))
        return batch

    steps = [
        {"ndim": ndim, "time_chunk": 32},
        {"temperature": [2.5, 2.0], "L": [7, 6]},
        {"n_chains": 1, "n_samples": 50},
        {"n_chains": 2, "L": [6, 7, 9]},
    ]
    options = {}
    for step in steps[: 4 if ndim == 2 else 2]:
        options |= step
        expected = simulate(**options)
        with monkeypatch.context() as patch:
            patch.setattr(Chain, "next_batch", counted)
            xr.testing.assert_equal(generate(tmp_path, **options), expected)
        assert sum(taken) == expected.e.size
    xr.testing.assert_equal(open_archive(tmp_path), in_order(expected))
    xr.testing.assert_equal(
        in_order(xr.open_zarr(tmp_path, consolidated=False)), in_order(expected)
    )
    assert open_archive(tmp_path).e.chunks[-1][0] == 32
    for name in ("e", "spins"):  # no old chunks are left
        files = [path for path in (tmp_path / name).rglob("*") if path.is_file()]
        assert len(files) - 1 == open_archive(tmp_path)[name].data.npartitions


def test_more_temperatures_leave_old_chunks_and_open_datasets_alone(tmp_path):
    early = generate(tmp_path)
    chunk = (tmp_path / "e/c/0/0/0").stat()
    generate(tmp_path, temperature=[2.0, 2.5])
    assert (tmp_path / "e/c/0/0/0").stat().st_ino == chunk.st_ino
    xr.testing.assert_equal(early, simulate())


def test_an_archive_that_has_not_grown_keeps_its_order(tmp_path):
    generate(tmp_path, temperature=[3.0, 2.0])
    xr.testing.assert_equal(generate(tmp_path, temperature=[2, 3]), simulate(temperature=[2, 3]))
    assert open_archive(tmp_path).temperature.values.tolist() == [3.0, 2.0]


def test_labels_overwritten_in_sorted_order_are_noticed(tmp_path):
    generate(tmp_path)
    ds = generate(tmp_path, temperature=[2.0, 2.5])
    with pytest.warns(UserWarning, match="Consolidated metadata"):
        ds.e.mean("time").compute().rename("mean").to_zarr(tmp_path, mode="a")
    for call in (open_archive, lambda store: generate(store, temperature=[2.0, 2.5])):
        with pytest.raises(ValueError, match="overwritten in another order") as refusal:
            call(tmp_path)
    del zarr.open_group(tmp_path)["mean"]
    exec(str(refusal.value).rpartition(": ")[2], {"zarr": zarr})
    xr.testing.assert_equal(open_archive(tmp_path), simulate(temperature=[2.0, 2.5]))


def test_an_interrupted_growth_does_not_let_finished_chains_be_shortened(tmp_path, monkeypatch):
    generate(tmp_path, n_samples=400)
    more = {"temperature": [2.0, 2.5], "checkpoint_seconds": 0}
    with monkeypatch.context() as patch:
        fill_the_disk(patch, 22)
        with pytest.raises(OSError, match="no space"):
            generate(tmp_path, n_samples=400, **more)
    assert 0 < zarr.open_array(tmp_path / "checkpoints/n_done")[0, 1] < 300
    with pytest.raises(ValueError, match="400 samples that are done"):
        generate(tmp_path, n_samples=300, **more)


@pytest.mark.slow
def test_a_failure_at_every_third_write(tmp_path, monkeypatch):
    """The call that follows asks for more still, so the spins are copied twice."""
    generate(tmp_path / "small")
    final = {"L": [6, 7, 8], "n_chains": 1}
    expected = simulate(**final)
    for writes_left in itertools.count(step=3):
        store = shutil.copytree(tmp_path / "small", tmp_path / str(writes_left))
        with monkeypatch.context() as patch:
            fill_the_disk(patch, writes_left)
            try:
                generate(store, L=[6, 7], n_chains=1)
                break
            except OSError:
                pass
        check_part(store, expected)
        xr.testing.assert_equal(generate(store, **final), expected)
    assert writes_left >= 20


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_sigkill_at_several_moments(tmp_path):
    generate(tmp_path)
    whole = {"L": [6, 8], "temperature": [2.0, 2.5], "n_chains": 2}
    expected = simulate(**whole)
    # While copying, with every array changed but none shown, and among the new chains.
    for key in ["m/0/0/0/0", "zarr.json", "checkpoints/state_L8/c/1/1/0"]:
        with killed_before(key, tmp_path, RUN | whole):
            pass
        check_part(tmp_path, expected)
    xr.testing.assert_equal(generate(tmp_path, **whole), expected)
