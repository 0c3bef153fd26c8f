"""One Markov chain: its start, its warm-up, its samples, and the bytes from which it resumes."""

import functools
import math
import struct
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from xerr.ising import _cluster, _lattice, _multispin, _random, _random_site
from xerr.ising._lattice import Shape, Spins
from xerr.ising._settings import Point, Settings

Samples = dict[str, NDArray[Any]]

_HEADER = 2 + _random.STATE_WORDS
_FRAME_BYTES = 2**19
_PILOT_SWEEPS = 32


def checkpoint_size(n_sites: int) -> int:
    return 8 * _HEADER + (n_sites + 7) // 8


def warmup_sweeps(L: int, ndim: int) -> int:
    """Swendsen-Wang sweeps that cover its slowest relaxation, at Tc, twenty times or more."""
    return 40 * (L - 1).bit_length() + 40 if ndim == 2 else 100 * math.isqrt(L) + 100


@functools.lru_cache(maxsize=1024)
def clusters_per_sweep(shape: Shape, temperature: float) -> int:
    """The number of Wolff clusters that flip about N spins between them.

    Stopping once N spins have flipped would end most sweeps on a large cluster, and bias every
    average. So the number comes from a pilot run, whose seed is fixed so that all chains at one
    size and temperature are the same process.
    """
    n_sites = math.prod(shape)
    spins, frame = np.ones(n_sites, np.uint8), np.empty((1, n_sites), np.uint8)
    rng = _random.new_state(np.random.SeedSequence(0))
    pilot = spins, rng, shape, _cluster.workspace(shape, temperature), _PILOT_SWEEPS, frame
    _cluster.swendsen_wang(*pilot)
    # A Wolff cluster is a Swendsen-Wang cluster picked in proportion to its size.
    mean_size = _cluster.swendsen_wang(*pilot) / (_PILOT_SWEEPS * n_sites)
    return round(n_sites / mean_size)


class Chain:
    """Its samples are the same however they are split between calls and checkpoints."""

    def __init__(self, settings: Settings, point: Point, checkpoint: NDArray[np.uint8]) -> None:
        self.settings = settings
        self.temperature = point.temperature
        self.shape = (point.L,) * settings.ndim
        header = checkpoint[: 8 * _HEADER].view("<u8")
        self.n_done, self.n_clusters = int(header[0]), int(header[1])
        self.rng = header[2:].astype(np.uint64)
        self.spins = np.unpackbits(checkpoint[8 * _HEADER :], count=math.prod(self.shape))

    @classmethod
    def start(cls, settings: Settings, point: Point) -> Self:
        """A new chain, warmed up."""
        chain = cls(settings, point, np.zeros(checkpoint_size(point.L**settings.ndim), np.uint8))
        temperature_bits = struct.unpack("<2I", struct.pack("<d", point.temperature))
        key = (settings.ndim, point.L, *temperature_bits, point.chain)
        for_spins, for_updates = np.random.SeedSequence(settings.seed, spawn_key=key).spawn(2)
        chain.spins = _lattice.initial_spins(chain.shape, settings.start, for_spins)
        chain.rng = _random.new_state(for_updates)
        if settings.algorithm == "wolff":
            chain.n_clusters = clusters_per_sweep(chain.shape, point.temperature)
        if settings.n_warmup == "auto":
            chain._run("swendsen-wang", 1, warmup_sweeps(point.L, settings.ndim))
        elif settings.n_warmup:
            chain._run(settings.algorithm, 1, int(settings.n_warmup))
        return chain

    def checkpoint(self) -> NDArray[np.uint8]:
        header = np.array([self.n_done, self.n_clusters, *self.rng.tolist()], "<u8")
        return np.concatenate([header.view(np.uint8), np.packbits(self.spins)])

    def advance(self, n_samples: int) -> Samples:
        """The next `n_samples` samples, and the snapshots that fall among them."""
        stop = self.n_done + n_samples
        batches = []
        while self.n_done < stop:
            batches.append(self.next_batch(stop))
        return join(batches)

    def next_batch(self, stop: int) -> Samples:
        """At least one more sample, and about as many as take a moment, up to sample `stop`."""
        settings, n_sites = self.settings, len(self.spins)
        every = settings.snapshot_every
        n_samples = min(stop - self.n_done, self._batch_size)
        if every:
            n_samples = min(n_samples, every - self.n_done % every)
        counts, frames = self._run(settings.algorithm, n_samples, settings.sweeps_per_sample)
        self.n_done += n_samples

        broken, up = counts.T
        batch: Samples = {
            "e": (2 * broken - settings.ndim * n_sites) / n_sites,
            "m": (2 * up - n_sites) / n_sites,
        }
        if settings.structure_factor:
            batch["structure_factor"] = _lattice.structure_factor(frames, self.shape)
        if every:
            n_due = int(self.n_done % every == 0)
            batch["spins"] = np.full((n_due, *settings.snapshot_sizes.values()), np.nan, np.float32)
            if n_due:
                batch["spins"][0, *map(slice, self.shape)] = (
                    2.0 * self.spins.reshape(self.shape) - 1
                )
        return batch

    @property
    def _batch_size(self) -> int:
        settings, n_sites = self.settings, len(self.spins)
        updates = max(n_sites, 256) * settings.sweeps_per_sample
        packed = settings.algorithm in ("metropolis", "heatbath")
        size = (2**29 if packed else 2**24) // updates
        if settings.structure_factor or not packed:
            size = min(size, _FRAME_BYTES // n_sites)
        return max(size, 1)

    def _run(self, algorithm: str, n_samples: int, n_sweeps: int) -> tuple[NDArray[Any], Spins]:
        """Each sample's numbers of broken bonds and up spins, and its spins if they are needed."""
        state = self.spins, self.rng, self.shape
        packed = algorithm in ("metropolis", "heatbath")
        n_frames = n_samples if self.settings.structure_factor or not packed else 0
        frames = np.empty((n_frames, len(self.spins)), np.uint8)
        counts = np.empty((n_samples, 2), np.int64)
        if packed:
            words, heatbath = _multispin.empty_words(self.shape), algorithm == "heatbath"
            _multispin.checkerboard(*state, words, self._digits, heatbath, n_sweeps, counts, frames)
            return counts, frames
        if algorithm == "wolff":
            _cluster.wolff(*state, self._workspace, self.n_clusters, n_sweeps, frames)
        elif algorithm == "swendsen-wang":
            _cluster.swendsen_wang(*state, self._workspace, n_sweeps, frames)
        else:
            _random_site.random_site(*state, self._neighbours, self._limits, n_sweeps, frames)
        _lattice.count(frames, self.shape[0], counts)
        return counts, frames

    @functools.cached_property
    def _digits(self) -> NDArray[np.uint32]:
        heatbath = self.settings.algorithm == "heatbath"
        return _random.binary_digits(
            [_random.threshold(cost, self.temperature, heatbath=heatbath) for cost in (4, 8, 12)]
        )

    @functools.cached_property
    def _workspace(self) -> _cluster.Workspace:
        return _cluster.workspace(self.shape, self.temperature)

    @functools.cached_property
    def _neighbours(self) -> _lattice.Neighbours:
        return _lattice.neighbours(self.shape)

    @functools.cached_property
    def _limits(self) -> NDArray[np.uint64]:
        return _random_site.acceptance(self.settings.ndim, self.temperature)


def join(batches: list[Samples]) -> Samples:
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
