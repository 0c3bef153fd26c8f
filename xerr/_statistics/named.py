"""The argument `statistic`, as a `Statistic`."""

from xerr._engine.statistic import Statistic
from xerr._options import checks
from xerr._options.options import Options, StatisticLike
from xerr._statistics.callable import OfSamples
from xerr._statistics.moments import MOMENTS
from xerr._statistics.quantile import Median

NAMED: dict[str, Statistic] = {**MOMENTS, "median": Median()}


def named(statistic: StatisticLike, options: Options) -> Statistic:
    if options.of_means is not None and statistic not in ("mean", "median"):
        raise ValueError(
            "Give either statistic or of_means. For a function of higher moments, "
            "make them variables: xr.Dataset({'x': x, 'x2': x**2})."
        )
    if callable(statistic):
        return OfSamples.checked(statistic)
    return NAMED[checks.choice("statistic", statistic, NAMED)]
