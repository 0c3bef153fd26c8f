"""Fresh processes: odd settings, the compiler's cache, and keys that agree."""

import errno
import os
import shutil
import subprocess
import sys

import numba
import pytest

import xerr
from xerr._jit import jit

SCRIPT = """
import sys, numba, numpy as np, xarray as xr, xerr
assert "matplotlib" not in sys.modules and "distributed" not in sys.modules
x = xr.DataArray(np.random.default_rng(0).normal(size=(16, 2000)).cumsum(1), dims=("run", "time"))
x = x.chunk(run=1, time=500)
for options in ({}, {"statistic": np.std}, {"of_means": lambda a: a**2}):
    result = x.err.compare(rng=1, n_resamples=20, **options)
    print(result.value_error.data.name)
print(x.err.compare(rng=1).value_error.compute(scheduler="threads", num_workers=4).sum().item())
modules = [module for name, module in sys.modules.items() if name.startswith("xerr.")]
kernels = [k for m in modules for k in vars(m).values() if isinstance(k, xerr._jit.Kernel)]
stats = [kernel.compiled.stats for kernel in kernels if kernel.compiled]
print(sum(len(s.cache_misses) for s in stats), any(s.cache_hits for s in stats))
"""


def fresh(**environment):
    options = {"env": os.environ | environment, "capture_output": True, "text": True}
    process = subprocess.run([sys.executable, "-c", SCRIPT], **options)
    assert process.returncode == 0, process.stderr
    return process.stdout.splitlines()


@pytest.mark.slow
def test_a_second_process_has_the_same_keys_and_compiles_nothing():
    first = fresh(NUMBA_THREADING_LAYER="workqueue", PYTHONHASHSEED="1")
    second = fresh(PYTHONHASHSEED="2")
    assert first[:-1] == second[:-1]
    assert second[-1] == "0 True"


def test_nowhere_to_write_the_cache(monkeypatch):
    # Permissions do not bind root, so make every cache folder refuse instead.
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)

    def double(x):
        return 2 * x

    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert jit()(double)(21) == 42


def test_a_cache_that_cannot_be_written(monkeypatch):
    def full(*args):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "load", lambda *args: None)
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)

    def triple(x):
        return 3 * x

    with pytest.raises(OSError, match="quota"):
        numba.njit(cache=True)(triple)(1)
    assert jit()(triple)(14) == 42


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def halve(x):
        return x / 2

    assert jit()(halve)(84) == 42
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")  # as a power cut leaves it
    assert jit()(halve)(84) == 42
    later = jit()(halve)
    assert later(84) == 42
    assert later.compiled.stats.cache_hits


def test_a_change_in_a_called_kernel_renews_the_cache(tmp_path):
    kernels = tmp_path / "xerr" / "kernels"
    kernels.mkdir(parents=True)
    shutil.copy(xerr._jit.__file__, kernels.parent)
    (kernels.parent / "__init__.py").touch()
    head = "from xerr._jit import jit\n"
    outer = "from xerr.kernels.inner import inner\n@jit()\ndef outer(): return inner()"
    (kernels / "outer.py").write_text(head + outer)
    for value in (1, 22):
        (kernels / "inner.py").write_text(f"{head}@jit(inner=True)\ndef inner(): return {value}")
        script = "from xerr.kernels.outer import outer; print(outer())"
        assert int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)) == value
