"""What a statistic has to provide. The engine does everything else."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from xerr._chunked.arrays import SampleArrays
from xerr._chunked.averaging import averaged
from xerr._chunked.axes import arranged
from xerr._chunked.pilot import Look
from xerr._chunked.reduction import Reduction
from xerr._engine import attributes
from xerr._engine.evaluation import Evaluation
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summary import Summary
from xerr._samples import discarding
from xerr._samples.angles import straightened
from xerr._samples.samples import Sampled, Samples

if TYPE_CHECKING:
    from xerr._engine.report import Report

Slopes = Sequence[Any] | None  # of a sum of the features. None is the statistic's linear part.


@dataclass(frozen=True, eq=False)
class Statistic:
    """A smooth function of the means of some *features* of the samples.

    A new statistic defines `name`, `features` and `finalize`, and usually `pilot`. It then has
    every method and every shared argument, on data of any size.
    """

    name: ClassVar[str]
    bounds: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    is_linear: ClassVar[bool] = False  # in the means, so that it needs only one resampling
    angles: ClassVar[str] = "line"  # how `straightened` lays out a periodic variable
    is_time_average: ClassVar[bool] = True  # so that uneven time steps bias it

    def pilot(self, look: Look) -> Sequence[Any]:
        """Arrays that the features need to know first, such as a centre."""
        return ()

    def features(self, *arrays: Floats) -> list[Floats]:
        """Of the samples, their partners and the pilot, element by element."""
        raise NotImplementedError

    def finalize(self, means: Any, centre: Any) -> Any:
        """The statistic. `means[k]` is that of feature k, and `centre` is what `centre` chose.

        It is differentiated by a complex step, so it must take complex numbers.
        """
        raise NotImplementedError

    def centre(self, *pilot: Any) -> Any:
        """The part of the pilot that `finalize` needs, if any."""
        return None

    def units(self, units: str | None) -> str | None:
        """Those of the statistic, from those of the samples."""
        return None

    @property
    def labels(self) -> Mapping[str, xr.Variable]:
        """The coordinates of a statistic that has several values, such as a few quantiles."""
        return {}

    def timed(self, centre: Floats) -> list[Slopes]:
        """The series whose longest autocorrelation time is the statistic's."""
        return [None]

    def watched(self, centre: Floats) -> list[Slopes]:
        """The series that are tested for drift, and for chains that disagree."""
        return [None]

    # The rest suits any function of means. Quantiles, histograms and callables replace parts of it.

    order: ClassVar[int] = 1  # the highest power of the samples that is summed, without features
    degree: ClassVar[int] = 1  # the power of the samples' scale in it, without features
    needs_samples: ClassVar[bool] = True  # so that a stored summary cannot answer
    watches_linear_part: ClassVar[bool] = True  # besides those that are `watched`
    names_result: ClassVar[bool] = False  # the result of a single variable takes its name
    way_out: ClassVar[str] = "Give max_bins a moderate value, and let blocks be long or automatic"

    @property
    def needs_replicates(self) -> bool:
        """Whether its interval owes its shape to them, so that a wide field cannot do without."""
        return not self.is_linear

    @property
    def recorded(self) -> Any:
        """What the attribute `statistic` of a result says."""
        return self.name

    def bound_to(self, samples: Samples) -> "Statistic":
        """Itself, with what it must know of the samples as a whole."""
        return self

    def series(self, samples: Samples) -> Samples:
        """The series to reduce: for each variable, one for each estimate."""
        new = {d: n for own in self.labels.values() for d, n in own.sizes.items()}
        self.check_samples(samples)
        variables = {}
        for name, own in samples.variables.items():
            arrays, at = straightened(name, own, self.angles), len(own.dims)
            axes = [*range(at), *[None] * len(new), *range(at, arrays.ndim)]
            arrays = self.prepare(arrays.map(partial(arranged, axes=axes)))
            attrs = self.describe(name, own.attrs if samples.options.keeps_attrs else {}, samples)
            quantity = own.quantity if self.name == "mean" else None
            variables[name] = Sampled(
                (*own.dims, *new), averaged(arrays), attrs, (), own.has_chains, quantity
            )
        attributes.check_free(samples.rest, list(self.labels))
        samples = replace(samples, rest=samples.rest.assign_coords(self.labels))
        if self.names_result and len(variables) == 1:
            renamed: list[Hashable] = [self.name]
            return replace(
                samples,
                variables=dict(zip(renamed, variables.values(), strict=True)),
                discarded=dict(zip(renamed, samples.discarded.values(), strict=False)),
                is_array=True,
            )
        return replace(samples, variables=variables)

    def check_samples(self, samples: Samples) -> None:
        if samples.is_summary and self.needs_samples:
            raise ValueError(
                f"{self.recorded!r} needs the samples, and a summary holds only sums of their "
                "powers. It supports the mean, the other moments and of_means."
            )

    def prepare(self, arrays: SampleArrays) -> SampleArrays:
        look = Look(arrays, max((own.size for own in self.labels.values()), default=1))
        pilot = tuple(self.pilot(look))
        others = (*look.arrays.others, *pilot)
        return replace(
            look.arrays, others=others, features=self.features, centre=self.centre(*pilot)
        )

    def reduction(self, grid: Grid) -> Reduction:
        return Reduction(grid, self.order)

    def evaluate(self, report: "Report", summary: Summary) -> Evaluation:
        return Evaluation(self, report, summary)

    def settling(self, arrays: SampleArrays) -> list[Any]:
        """The series by which `discard="auto"` finds where a variable has settled."""
        return discarding.step_means(arrays)

    def describe(
        self, name: Hashable, attrs: Mapping[Any, Any], samples: Samples
    ) -> dict[Any, Any]:
        """The attributes of the estimate, from those of its variable."""
        return attributes.described(
            name, attrs, self.name, self.units(attrs.get("units")), samples.dims_given
        )
