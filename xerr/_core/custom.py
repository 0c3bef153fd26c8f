"""A user's own statistic of one series, from its samples."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby, islice
from typing import Any

import numpy as np

from xerr._chunked.reduction import Reduction
from xerr._core.method import Bins
from xerr._core.verdict import Findings, Verdict
from xerr._kernels.arrays import Bools, Floats, Ints
from xerr._kernels.grid import Grid
from xerr._kernels.half_samples import linearise
from xerr._kernels.record import Record, record_of
from xerr._kernels.series import Series, coarse_series
from xerr._kernels.stability import stability

_BATCH = 1 << 19  # samples handed to the function at once, unless one series is longer


@dataclass(frozen=True)
class Custom:
    function: Callable[..., Any]
    by_keyword: bool  # how it takes the axis
    verdict: Verdict
    max_bins: int | None

    @classmethod
    def checked(
        cls, function: Callable[..., Any], verdict: Verdict, max_bins: int | None
    ) -> "Custom":
        """Try the function on made-up samples, so that a wrong one fails at once."""
        custom = cls(function, _takes_axis_by_keyword(function), verdict, max_bins)
        batch = np.random.default_rng(0).uniform(1, 2, (3, 256))
        try:
            with warnings.catch_warnings(action="ignore"):
                values = custom._call(batch)
        except Exception:  # it may need real samples
            return custom
        _one_each(values, batch)
        return custom

    def reduction(self, grid: Grid) -> Reduction:
        return Reduction(Grid(grid.n), centre=False)

    def block_length(self, record: Record) -> float:
        """What this series asks of a shared resampling."""
        samples, binned = self._unfold(record)
        if not binned.fluctuates(self.verdict.skipna):
            return 0.0
        return self._choose(*self._series(samples, binned))

    def __call__(
        self, record: Record, block: Floats | None = None, kept: Bools | None = None
    ) -> Floats:
        """The row of results. A shared resampling fixes the `block` and the samples `kept`."""
        method, skipna = self.verdict.method, self.verdict.skipna
        samples, binned = self._unfold(record)
        present = record.counts > 0
        estimate = self._apply(samples[present][None])[0] if binned.is_finite(skipna) else np.nan
        if not binned.fluctuates(skipna):
            return self.verdict.trivial_row(estimate, Findings(binned.n, binned.flags(skipna)))

        series, influence = self._series(samples, binned)
        length = self._choose(series, influence) if block is None else block[0]
        kept = present if kept is None else kept.reshape(present.shape)
        bins = Bins(record.counts[kept], tuple(kept.sum(1).tolist()), 1.0, record.n, length)
        replicates = method.resample_samples(partial(self._evaluate, samples[kept], estimate), bins)
        tests = [stability(series), stability(influence)]
        findings = Findings(binned.n, binned.flags(skipna), method.tau(series), tests)
        return self.verdict.row(estimate, influence, replicates, findings)

    def _unfold(self, record: Record) -> tuple[Floats, Record]:
        samples = np.where(record.counts > 0, record.sums[:, 0], np.nan)
        return samples, record_of(samples, Grid.dyadic(record.grid.n, self.max_bins))

    def _series(self, samples: Floats, binned: Record) -> tuple[Series, Series]:
        """The samples themselves, and the statistic's influence."""
        series, present = binned.series(), ~np.isnan(samples)
        evaluate = partial(self._evaluate, samples[present], 0.0)
        deviations, counts, chains = linearise(evaluate, tuple(present.sum(1).tolist()))
        return series, coarse_series(deviations, counts, chains, counts.mean(), series.tau)

    def _choose(self, series: Series, influence: Series) -> float:
        own, other = map(self.verdict.method.choose_block_length, (series, influence))
        # The influence has coarse bins, so a block of one such bin asks for nothing.
        return max(own, other) if other > influence.width * 1.001 else own

    def _evaluate(self, samples: Floats, origin: float, subsets: Iterable[Ints]) -> Floats:
        rows = (samples[subset] for subset in subsets)
        if np.isnan(samples).any():
            rows = (row[~np.isnan(row)] for row in rows)
        values = []
        for size, group in groupby(rows, key=len):
            while batch := list(islice(group, max(_BATCH // max(size, 1), 1))):
                values.append(self._apply(np.stack(batch)) if size else np.full(len(batch), np.nan))
        return np.concatenate(values) - origin

    def _apply(self, batch: Floats) -> Floats:
        return _one_each(self._call(batch), batch)

    def _call(self, batch: Floats) -> Any:
        return self.function(batch, axis=-1) if self.by_keyword else self.function(batch, -1)


def _takes_axis_by_keyword(function: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except ValueError:  # some compiled functions have none
        return True
    with suppress(TypeError):
        signature.bind(None, axis=-1)
        return True
    with suppress(TypeError):
        signature.bind(None, -1)
        return False
    raise TypeError(f"statistic must work as f(samples, axis), like np.median; got f{signature}.")


def _one_each(values: Any, batch: Floats) -> Floats:
    if np.shape(values) != batch.shape[:1] or np.iscomplexobj(values):
        raise ValueError(
            f"statistic must reduce `axis` to one real number, but samples of shape "
            f"{batch.shape} gave {np.asarray(values).dtype} of shape {np.shape(values)}."
        )
    return np.asarray(values, float)
