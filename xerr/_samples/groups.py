"""`by`: a series for each group of the samples.

Each group gets a row of its own. The rows are lined up visit by visit, so that one year's winter
stands beside that year's summer, and what the two have in common counts when they are compared.
"""

from collections.abc import Hashable, Mapping
from copy import deepcopy
from dataclasses import fields, is_dataclass, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xerr._chunked.arrays import NOTES, SampleArrays, elementwise
from xerr._chunked.regrouping import Places, regrouped
from xerr._kernels.arrays import Ints
from xerr._kernels.reducing.summary import Visits
from xerr._messages import listed
from xerr._samples.discarding import without_skipping
from xerr._samples.samples import Samples

_POSITION = "xerr position"


class Grouping(NamedTuple):
    labels: xr.DataArray  # it has the dimensions and the coordinates of xarray's own reductions
    places: Places


def split_off(
    obj: xr.Dataset, dim: Hashable, by: Any, kept: Mapping[Hashable, slice]
) -> tuple[xr.Dataset, Grouping | None]:
    """The data without the variables that label the groups, and those groups.

    `obj` is the part of the data that is `kept` along `dim`.
    """
    if by is None:
        return obj, None
    if isinstance(by, xr.groupers.Grouper):
        by = {dim: by}
    elif isinstance(by, xr.DataArray):
        by = _lined_up(by.isel(kept, missing_dims="ignore"), obj)
    names = list(by) if isinstance(by, Mapping | list | tuple) else [by]
    for own in names:
        if (labels := _labels(own, obj, dim)).dims != (dim,):
            raise ValueError(
                f"by must label the samples along {dim!r} alone, "
                f"but {labels.name!r} lies along {listed(labels.dims)}."
            )

    bases = {dim, *names[: 0 if isinstance(by, xr.DataArray) else None]}
    bases |= {str(name).partition(".")[0] for name in bases}
    coords = {k: obj.variables[k].compute() for k in obj.variables if k in bases}
    positions = xr.DataArray(np.arange(obj.sizes[dim]), coords, [dim], _POSITION)
    by, wanted = _without_fixed_labels(by) if isinstance(by, Mapping) else (by, {})
    labelling = [k for k in obj.data_vars if k in bases or k == getattr(by, "name", None)]
    return obj.drop_vars(labelling), _grouping(positions.groupby(by), wanted)


def _lined_up(by: xr.DataArray, obj: xr.Dataset) -> xr.DataArray:
    try:
        xr.align(obj, by, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(f"by must have the labels and the size of the data: {error}") from None
    return by.compute().rename(by.name or "group")


def _labels(by: Any, obj: xr.Dataset, dim: Hashable) -> xr.DataArray:
    if isinstance(by, xr.DataArray):
        return by
    if not isinstance(by, Hashable):
        raise TypeError(
            "by takes what xarray's groupby does: a name, a DataArray, a Grouper or a mapping. "
            f"For an array of labels, give xarray.DataArray(labels, dims={dim!r})."
        )
    try:
        return obj[by]
    except (KeyError, AttributeError):
        raise ValueError(
            f"by={by!r} is neither a variable nor a part of a date, as in '{dim}.season'. "
            f"The variables are {listed(obj.variables)}. For intervals of time, give a Grouper "
            'such as xarray.groupers.TimeResampler("10YS").'
        ) from None


def _without_fixed_labels(by: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """Fresh groupers, and the labels they fixed. Without flox, xarray fails on an absent one."""
    unique = xr.groupers.UniqueGrouper
    fixed = {k: v.labels for k, v in by.items() if isinstance(v, unique) and v.labels is not None}
    return {k: unique() if k in fixed else deepcopy(v) for k, v in by.items()}, fixed


def _grouping(groups: Any, wanted: Mapping[Any, Any]) -> Grouping:
    """xarray reduces each group to its number here, and so shows which label it gives to which."""
    members: list[Ints] = []

    def numbered(positions: Ints, axis: Any = None) -> Any:
        members.append(np.sort(positions, None))
        return np.array(len(members) - 1)

    labels = groups.reduce(numbered, ...)
    labels = labels.reindex(wanted)
    for own in labels.coords.variables.values():
        own.attrs = {k: v for k, v in own.attrs.items() if k != "bounds"}  # those of the samples
    numbers = labels.values.ravel()
    rows = np.flatnonzero(numbers >= 0)  # a group without members is NaN
    if not rows.size:
        raise ValueError("by puts none of the samples in a group.")
    each = [members[int(number)] for number in numbers[rows]]
    time, group = np.concatenate(each), rows.repeat(list(map(len, each)))
    return Grouping(labels, _places(time, group, labels.size))


def in_words(by: Any) -> Any:
    """For the attributes of a result, where the address of an object would mean nothing."""
    if isinstance(by, Mapping):
        return ", ".join(f"{name}: {in_words(grouper)}" for name, grouper in by.items())
    if isinstance(by, xr.groupers.Grouper):
        names: list[str] = [f.name for f in fields(by) if f.init] if is_dataclass(by) else []
        given = (f"{k}={v!r}" for k in names if (v := getattr(by, k)) is not None)
        return f"{type(by).__name__}({', '.join(given)})"
    return tuple(by) if isinstance(by, list) else by


def _places(time: Ints, group: Ints, n_groups: int) -> Places:
    """A round starts with each visit to the group that has the most. `time` rises in each group."""
    is_visit = (np.diff(time, prepend=-2) != 1) | (np.diff(group, prepend=-1) != 0)
    starts = time[is_visit & (group == np.bincount(group[is_visit]).argmax())]
    rounds = np.searchsorted(starts[1:], time, "right")
    step, lengths = _steps(rounds, group)
    while lengths.size > 1:  # irregular visits need much padding, and longer rounds need less
        longer = _steps(rounds // 2, group)
        if longer[1].sum() > 2 / 3 * lengths.sum():
            break
        rounds, (step, lengths) = rounds // 2, longer
    return Places(time, group, step, (n_groups, int(lengths.sum())), int(np.median(lengths)))


def _steps(rounds: Ints, group: Ints) -> tuple[Ints, Ints]:
    """The step of each sample, and the steps of each round: as many as its longest visit needs."""
    firsts = np.flatnonzero(np.diff(rounds, prepend=-1) | np.diff(group, prepend=-1))
    counts, lengths = np.diff(firsts, append=rounds.size), np.zeros(rounds.max() + 1, np.int64)
    np.maximum.at(lengths, rounds[firsts], counts)
    within = np.arange(rounds.size) - firsts.repeat(counts)
    return (lengths.cumsum() - lengths)[rounds] + within, lengths


def grouped(samples: Samples, grouping: Grouping) -> Samples:
    """With the dimensions of the groups before all others."""
    labels, places = grouping
    if taken := [
        d
        for d in labels.dims
        if d != samples.dim and (d in samples.sizes or d in samples.rest.variables)
    ]:
        raise ValueError(f"The groups need the name {listed(taken)}. Rename it in the data first.")
    samples = without_skipping(samples)  # the padding is to be skipped, whatever else is
    before = np.zeros((places.shape[0], places.shape[1] + 1), np.int64)
    before[places.group, places.step + 1] = 1
    visits = Visits(before.cumsum(-1))
    variables = {
        name: own._replace(
            dims=(*labels.dims, *own.dims), arrays=_rows(own.arrays, grouping, visits)
        )
        for name, own in samples.variables.items()
    }
    rest = samples.rest.assign_coords(labels.coords)
    return replace(samples, variables=variables, rest=rest, time=None)


def _rows(arrays: SampleArrays, grouping: Grouping, visits: Visits) -> SampleArrays:
    (labels, places), n = grouping, arrays.shape[-1]
    chunks = places.chunks(max(arrays.chunks[-1]), prod(labels.shape[1:]))

    def moved(name: Any, array: Any) -> Any:
        if name in NOTES or array.shape[-1] != n:
            return array[(None,) * labels.ndim]
        return regrouped(array, places, chunks).reshape(*labels.shape, *array.shape[:-1], -1)

    found = arrays.with_arrays({name: moved(name, own) for name, own in arrays.arrays.items()})
    group = np.arange(labels.size).reshape(*labels.shape, *[1] * arrays.ndim)
    if found.slowest is not None:  # it is now counted in the samples of a group
        last, first = np.zeros(labels.size), np.full(labels.size, np.inf)
        np.maximum.at(last, places.group, places.time)
        np.minimum.at(first, places.group, places.time)
        density = (visits.before[:, -1] / np.maximum(last - first + 1, 1)).reshape(group.shape)
        found = replace(found, slowest=elementwise(np.multiply, found.slowest, density))
    return replace(found, group=group, visits=visits)
