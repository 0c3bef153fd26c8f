"""Chains written to a Zarr archive, one Dask task each."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import numbers
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed
from dask.order import order
from numpy.typing import ArrayLike

from xerr._options.signatures import with_hints
from xerr._progress import reporting
from xerr.ising._open import locate, opened
from xerr.ising._record import N_DONE, WRITER
from xerr.ising._settings import Algorithm, Seed, Settings, Start, check_length, check_settings


@with_hints
def generate(
    store: str | os.PathLike[str],
    L: ArrayLike,
    temperature: ArrayLike,
    n_samples: int,
    *,
    ndim: int = 2,
    algorithm: Algorithm = "wolff",
    sweeps_per_sample: int = 1,
    n_warmup: int | Literal["auto"] = "auto",
    start: Start = "random",
    n_chains: int | None = None,
    structure_factor: bool = False,
    snapshot_every: int | None = None,
    time_chunk: int | None = None,
    rng: Seed = None,
    storage_options: Mapping[str, Any] | None = None,
    checkpoint_seconds: float = 5.0,
    progress: bool = True,
) -> xr.Dataset:
    """Simulate the Ising model into a Zarr archive, on the active Dask scheduler.

    The run may be killed at any moment. The same call then resumes it, and the data are bit for
    bit those of an undisturbed run and of `simulate`. A larger `n_samples` extends the chains,
    and a grid that contains the stored one adds its new sizes, temperatures and chains. Only
    what is missing is simulated.

    Parameters
    ----------
    store : str or path
        A folder, or a URL such as ``s3://bucket/ising.zarr``, that every worker can reach.
    L, temperature, n_samples, ndim, algorithm, sweeps_per_sample, n_warmup, start, n_chains
        As in `simulate`.
    structure_factor, snapshot_every
        As in `simulate`.
    time_chunk : int, optional
        Samples in a chunk of a new archive. An existing one keeps its chunks.
    rng : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The seed. By default, that of the existing archive, or a fresh one.
    storage_options : dict, optional
        Passed to the fsspec file system of a URL.
    checkpoint_seconds : float
        Each chain is saved about this often, and at the end of each chunk.
    progress : bool
        Whether to report progress on stderr.

    Returns
    -------
    xarray.Dataset
        The archive, opened lazily, with `L` and `temperature` in the order given.

    Raises
    ------
    FileExistsError
        If `store` holds anything but an archive.
    ValueError
        If the archive has other settings, a chain that this call leaves out, more samples that
        are done, or an added variable that would no longer fit. Nothing is then changed.
    RuntimeError
        If another call is writing the archive.

    Examples
    --------
    >>> import tempfile
    >>> from xerr import ising
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     short = ising.generate(folder, 8, [2.0, 2.5], 1000, rng=1, progress=False)
    ...     more = ising.generate(folder, 8, [2.0, 2.3, 2.5], 3000, progress=False).load()
    >>> more.equals(ising.simulate(8, [2.0, 2.3, 2.5], 3000, rng=1))
    True
    """
    # Zarr and Numba are slow to import, and `import xerr` should not wait for them.
    from xerr.ising._archive import Archive
    from xerr.ising._writer import check_claim, claimed, locked, write_chain

    given = check_settings(
        L,
        temperature,
        ndim=ndim,
        algorithm=algorithm,
        sweeps_per_sample=sweeps_per_sample,
        n_warmup=n_warmup,
        start=start,
        n_chains=n_chains,
        structure_factor=structure_factor,
        snapshot_every=snapshot_every,
        rng=rng,
    )
    n_samples, time_chunk = check_length(given, n_samples, time_chunk)
    if not (isinstance(checkpoint_seconds, numbers.Real) and checkpoint_seconds >= 0):
        raise ValueError(f"checkpoint_seconds must be 0 or more, not {checkpoint_seconds!r}")
    archive = Archive(*locate(store, storage_options))

    if archive.folder is not None:
        archive.record()  # refuses a foreign folder before the lock leaves a file in it
    with locked(archive), contextlib.ExitStack() as stack:
        if rng is None and (stored := archive.record()):
            given = dataclasses.replace(given, seed=stored.settings.seed)
        archive.admit(given, n_samples)
        claim = stack.enter_context(claimed(archive))
        check = functools.partial(check_claim, archive, archive.root("r")[WRITER], claim)
        settings = archive.prepare(given, n_samples, time_chunk, check)

        record = archive.root("r")[N_DONE]
        n_done = record[...]
        points = [point for point in settings.points() if n_done[point.position] < n_samples]
        points.sort(key=lambda point: -point.L)
        if progress:
            fraction_done = functools.partial(_fraction_done, record, settings, n_samples)
            stack.enter_context(reporting(os.path.basename(archive.url), fraction_done))
        write = functools.partial(write_chain, archive, claim, settings)
        jobs = [functools.partial(write, point, n_samples, checkpoint_seconds) for point in points]
        _run_in_order(jobs, f"ising_generate-{claim:032x}")
        if (record[...] < n_samples).any():
            raise RuntimeError(f"the workers' samples did not reach {archive.url}: is it shared?")
    return opened(archive.url, archive.options, given)


def _fraction_done(record: Any, settings: Settings, n_samples: int) -> float:
    """Weighted by the number of sites, so that it grows about in step with the time taken."""
    by_size = np.minimum(record[...] / n_samples, 1).reshape(len(settings.L), -1).mean(axis=1)
    return float(np.average(by_size, weights=np.power(settings.L, settings.ndim)))


def _run_in_order(jobs: list[Callable[[], None]], name: str) -> None:
    """Start the jobs from first to last, so that a long one does not run alone at the end."""
    # Only the distributed scheduler takes priorities, but all follow `order`: ask it which key
    # it would start first, and give that key the first job.
    ranks = order({(name, i): (jobs[0],) for i in range(len(jobs))})
    keys = sorted(ranks, key=ranks.__getitem__)
    tasks = [Delayed(key, {key: (job,)}) for key, job in zip(keys, jobs, strict=True)]
    # `chunksize` keeps the multiprocessing scheduler from giving one worker several at once.
    with dask.config.set(chunksize=1):
        dask.compute(*tasks, optimize_graph=False)
