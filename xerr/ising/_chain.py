"""One Markov chain: its start, its warm-up, its samples, and the bytes from which it resumes."""

import math
import struct
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from xerr.ising import _lattice, _random
from xerr.ising._settings import Point, Settings
from xerr.ising._updates import make_update

Samples = dict[str, NDArray[Any]]

_HEADER = 1 + _random.STATE_WORDS
_FRAME_BYTES = 2**21


def checkpoint_size(n_sites: int) -> int:
    return 8 * _HEADER + (n_sites + 7) // 8


def samples_taken(checkpoint: NDArray[np.uint8]) -> int:
    return int(checkpoint[:8].view("<u8")[0])


def warmup_sweeps(L: int, ndim: int) -> int:
    """Swendsen-Wang sweeps: over ten times what a random start needs at Tc, the slowest case."""
    return 40 * (L - 1).bit_length() + 40 if ndim == 2 else 100 * math.isqrt(L) + 100


class Chain:
    """Its samples are the same however they are split between calls and checkpoints."""

    def __init__(self, settings: Settings, point: Point, checkpoint: NDArray[np.uint8]) -> None:
        self.settings = settings
        self.shape = (point.L,) * settings.ndim
        header = checkpoint[: 8 * _HEADER].view("<u8")
        self.n_done = samples_taken(checkpoint)
        self.rng = header[1:].astype(np.uint64)
        self.spins = np.unpackbits(checkpoint[8 * _HEADER :], count=math.prod(self.shape))
        self._update = make_update(settings.algorithm, self.shape, point.temperature)

    @classmethod
    def start(cls, settings: Settings, point: Point) -> Self:
        """A new chain, warmed up."""
        chain = cls(settings, point, np.zeros(checkpoint_size(point.L**settings.ndim), np.uint8))
        temperature_bits = struct.unpack("<2I", struct.pack("<d", point.temperature))
        key = (settings.ndim, point.L, *temperature_bits, point.chain)
        for_spins, for_updates = np.random.SeedSequence(settings.seed, spawn_key=key).spawn(2)
        chain.spins = _lattice.initial_spins(chain.shape, settings.start, for_spins)
        chain.rng = _random.new_state(for_updates)
        if settings.n_warmup == "auto":
            update = make_update("swendsen-wang", chain.shape, point.temperature)
            n_sweeps = warmup_sweeps(point.L, settings.ndim)
        else:
            update, n_sweeps = chain._update, int(settings.n_warmup)
        update(chain.spins, chain.rng, n_sweeps, np.empty((1, 2), np.int64), False)
        return chain

    def checkpoint(self) -> NDArray[np.uint8]:
        header = np.array([self.n_done, *self.rng.tolist()], "<u8")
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
        counts = np.empty((n_samples, 2), np.int64)
        frames = self._update(
            self.spins, self.rng, settings.sweeps_per_sample, counts, settings.structure_factor
        )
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
                corner: Any = (0, *(slice(side) for side in self.shape))
                batch["spins"][corner] = np.where(self.spins, 1, -1).reshape(self.shape)
        return batch

    @property
    def _batch_size(self) -> int:
        settings, n_sites = self.settings, len(self.spins)
        updates = max(n_sites, 256) * settings.sweeps_per_sample
        packed = settings.algorithm in ("metropolis", "heatbath")
        size = (2**29 if packed else 2**25) // updates
        if settings.structure_factor:
            size = min(size, _FRAME_BYTES // n_sites)
        return max(size, 1)


def join(batches: list[Samples]) -> Samples:
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
