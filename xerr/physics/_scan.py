"""What one task does: from the moments of some systems' runs to estimates with errors."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from xerr._chunked.apply import Fields
from xerr._engine.of_means.many_means import ManyMeans
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.testing.flags import Flag
from xerr._progress import counted
from xerr.physics._ensemble import Ensemble, Runs, System
from xerr.physics._flags import Trouble

Outputs = dict[str, Floats]  # with the replicates along the first axis
Results = dict[str, Fields]

_STEP = 1e-4  # in errors, of the moments' moves that give the gradient
_OFTEN = 0.1  # replicates are lost so often if an edge lies within about one error


def by_system(values: Sequence[Floats]) -> Floats:
    """Along the second axis. A system that is not being moved has only one replicate."""
    return np.stack(np.broadcast_arrays(*values), 1)


class Scan:
    """The `constants` have the axes (system, run)."""

    def __init__(
        self, means: ManyMeans, names: Sequence[str], constants: dict[str, Floats]
    ) -> None:
        self.means, shape = means, constants["beta"].shape
        self.moments = means.value.reshape(*shape, *means.value.shape[1:])
        constants |= {"n": means.n.reshape(shape), "tau": means.tau[:, 0].reshape(shape)}
        self.systems = [
            System(
                own,
                names,
                Runs(*(constants[name][i] for name in Runs._fields)),
                {name: v[i, 0] for name, v in constants.items() if name not in Runs._fields},
            )
            for i, own in enumerate(self.moments)
        ]
        self.ensembles = self._ensembles(self.moments[None])

    def _ensembles(self, moments: Floats) -> list[Ensemble]:
        each = moments.reshape(-1, *self.moments.shape).swapaxes(0, 1)
        return list(map(Ensemble, self.systems, each))

    def estimate(
        self,
        outputs: Callable[[list[Ensemble]], Outputs],
        betas: Floats | None = None,
        resample: bool = True,
    ) -> Results:
        """The fields of each output. `betas` are any that each system is asked for by name."""

        def flat(ensembles: list[Ensemble]) -> Floats:
            found = [own.reshape(len(own), -1) for own in outputs(ensembles).values()]
            count = max(map(len, found))
            return np.hstack([np.broadcast_to(own, (count, own.shape[1])) for own in found])

        values = {name: own[0] for name, own in outputs(self.ensembles).items()}
        value = np.concatenate([own.ravel() for own in values.values()])
        gradient = np.zeros((value.size, *self.moments.shape))
        for i in counted("differentiating", range(len(self.systems))):
            gradient[:, i] = self._gradient(flat, i, np.empty(0) if betas is None else betas[i])
        fields = self.means.fields(
            value,
            gradient.reshape(value.size, *self.means.value.shape),
            (lambda moments: flat(self._ensembles(moments))) if resample else None,
        )
        edges = pairwise(accumulate((own.size for own in values.values()), initial=0))
        return {
            name: {
                k: np.broadcast_to(v, value.shape + np.shape(v)[1:])[a:b].reshape(
                    own.shape + np.shape(v)[1:]
                )
                for k, v in fields.items()
            }
            for (name, own), (a, b) in zip(values.items(), edges, strict=True)
        }

    def _gradient(self, flat: Callable[[list[Ensemble]], Floats], i: int, betas: Floats) -> Any:
        """By the moments of one system, from a small step in each direction that matters."""
        system, moments = self.systems[i], self.moments[i]
        steps = _STEP * self.means.noise.reshape(self.moments.shape)[i].max((0, 2))
        first, other = system.directions(betas)
        bases = [(k, other if k else first) for k in np.flatnonzero(steps > 0)]
        edges = list(pairwise(accumulate((len(basis) for _, basis in bases), initial=1)))
        moved = moments[None].repeat(edges[-1][1] if edges else 1, 0)
        for (k, basis), (a, b) in zip(bases, edges, strict=True):
            moved[a:b, :, k] += steps[k] * basis
        found = flat([*self.ensembles[:i], Ensemble(system, moved), *self.ensembles[i + 1 :]])
        changes = np.broadcast_to(found - found[0], (len(moved), found.shape[1]))
        changes = np.where(abs(changes) <= 8 * np.spacing(abs(found[0])), 0, changes)
        gradient = np.zeros((found.shape[1], *moments.shape))
        for (k, basis), (a, b) in zip(bases, edges, strict=True):
            gradient[:, :, k] = np.tensordot(changes[a:b], basis, (0, 0)) / steps[k]
        return gradient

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
        """They replace those of the engine that they explain."""
        is_explained = np.isnan(own[""]) & (bits > 0) & all(s.is_finite for s in self.systems)
        # Beyond the trusted range a few samples always dominate, and may pass for a drift.
        implied = (Flag.heavy_tails | Flag.drift) * (bits & Trouble.outside_range > 0)
        own["flags"] = own["flags"] & ~(Flag.nonfinite * is_explained | implied) | bits
