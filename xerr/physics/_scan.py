"""What one task does: from the moments of some systems' runs to estimates with errors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from xerr._chunked.apply import Fields
from xerr._engine.of_means.many_means import ManyMeans
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.testing.flags import Flag
from xerr.physics._ensemble import Ensemble, Runs, System
from xerr.physics._flags import Trouble

Outputs = dict[str, Floats]  # with the replicates along the first axis
Results = dict[str, Fields]

_OFTEN = 0.1  # replicates are lost so often if an edge lies within about one error


def by_system(values: Sequence[Floats]) -> Floats:
    """Along the second axis. A system that is not being moved has only one replicate."""
    return np.stack(np.broadcast_arrays(*values), 1)


class Scan:
    """`given` holds each run's constants, and the `betas` at which each system is asked for."""

    def __init__(self, names: Sequence[str], means: ManyMeans, given: dict[str, Floats]) -> None:
        self.means, self.systems = means, []
        self.betas = betas = given.pop("betas").reshape(len(means.systems), -1)
        fields = given | {"n": means.n, "tau": means.tau[:, 0]}
        for own in means.systems:
            runs = Runs(*(fields[name][own] for name in Runs._fields))
            constants = {k: v[own.start] for k, v in given.items() if k not in Runs._fields}
            self.systems.append(System(means.value[own], names, runs, constants))
        pairs = list(zip(self.systems, means.systems, strict=True))
        self.ensembles = [Ensemble(system, means.value[None, own]) for system, own in pairs]
        self.probes = [means.probes(own, s.basis(betas[i])) for i, (s, own) in enumerate(pairs)]

    def estimate(
        self, outputs: Callable[[list[Ensemble]], Outputs], resample: bool = True
    ) -> Results:
        """The fields of each output."""

        def function(moments: dict[int, Floats]) -> Outputs:
            moved = {i: Ensemble(self.systems[i], own) for i, own in moments.items()}
            return outputs([moved.get(i, own) for i, own in enumerate(self.ensembles)])

        return self.means.estimate(function, self.probes, resample)

    def is_often_lost(self, own: Fields) -> Bools:
        return own["lost"] > _OFTEN * self.means.report.n_replicates

    def search_flags(self, beta: Fields, if_none: Trouble, members: Any = slice(None)) -> Ints:
        """For a β that was sought in each system, or in these `members`."""
        pairs = list(zip(np.array(self.systems)[members], beta[""], strict=True))
        is_none = np.isnan(beta[""]) | self.is_often_lost(beta)
        is_far = [np.isfinite(x) and not system.reaches(np.array(x)) for system, x in pairs]
        bits = if_none * is_none | Trouble.outside_range * np.array(is_far)
        return bits * [system.is_finite for system, _ in pairs]

    def flag(self, own: Fields, bits: Any) -> None:
        """A NaN that these flags explain is no fault of the samples."""
        is_explained = np.isnan(own[""]) & (bits > 0) & all(s.is_finite for s in self.systems)
        own["flags"] = own["flags"] & ~(Flag.nonfinite * is_explained) | bits
