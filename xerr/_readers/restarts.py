"""Handle a time that repeats or goes backwards, as it does where a job was restarted."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from xerr._readers.source import Source
from xerr._readers.table import Table


class RestartWarning(UserWarning):
    """The time in a file goes backwards, so the estimators will refuse it."""


def resolve(source: Source, table: Table, clocks: list[int], restart: str | None) -> list[Table]:
    """Apply the option `restart`, or warn if it is needed. Return a table for each run."""
    if not clocks:
        if restart is not None:
            message = f'restart="{restart}" needs a column of times. Name it with time=.'
            raise source.error(None, message)
        return [table]
    time = table.columns[clocks[0]].values
    seams = _seams(time)
    if not seams.size:
        return [table]
    if restart == "overwrite":
        least_later = np.minimum.accumulate(time[::-1])[::-1][1:]
        return [table.take(np.append(time[:-1] < least_later, True))]
    if restart == "chains":
        return [table.take(slice(*ends)) for ends in pairwise([0, *seams, len(table)])]
    if restart == "continue":
        shifts = np.zeros(len(time))
        shifts[seams] = time[seams - 1] + _step(time) - time[seams]
        columns = list(table.columns)
        columns[clocks[0]] = replace(columns[clocks[0]], values=time + np.cumsum(shifts))
        return [table.with_columns(columns)]

    # Nothing is wrong with a time that runs backwards throughout, or that is only rounded.
    is_rounded = (time[1:] >= time[:-1]).all() and any(
        not _seams(table.columns[i].values).size for i in clocks[1:]
    )
    if not is_rounded and not (time[1:] < time[:-1]).all():
        fall = f"time goes from {time[seams[0] - 1]:.15g} to {time[seams[0]]:.15g}"
        message = f"{fall}. {_advice(table, clocks, seams)}"
        source.warnings.append(RestartWarning(source.at(table.lines[seams[0]], message)))
    return [table]


def _seams(time: np.ndarray) -> np.ndarray:
    return np.flatnonzero(time[1:] <= time[:-1]) + 1


def _step(time: np.ndarray) -> float:
    steps = np.diff(time)
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if steps.max() > 0 else 1.0


def _advice(table: Table, clocks: list[int], seams: np.ndarray) -> str:
    """Recommend only an option that counts each sample once."""
    time = table.columns[clocks[0]].values
    overwrite = 'restart="overwrite", so that later rows replace earlier ones'
    in_order = "If the samples are in order and only their labels are not, pass time=None."
    if len(seams) > max(3, len(time) / 4):
        return f"That happens too often for restarts, so series may be interleaved. {in_order}"

    observables = [c.values for i, c in enumerate(table.columns) if i not in clocks]
    falls = seams[time[seams] < time[seams - 1]]
    if not falls.size:
        if all(np.array_equal(v[seams], v[seams - 1]) for v in observables):
            return f"A restart has repeated a row: pass {overwrite}."
        return f"If the job was restarted there, pass {overwrite}. {in_order}"

    # A clock that is reset may skip its first tick. A job that is run again repeats its numbers.
    resets = falls[time[falls] <= time[0] + 1.5 * _step(time)]
    resets = [
        seam
        for seam in resets
        if not all(np.array_equal(v[seam : seam + 3], v[:3]) for v in observables)
    ]
    if not resets:
        return f"The job was restarted from an earlier state: pass {overwrite}."
    if len(resets) == len(falls):
        return (
            'The clock was reset: pass restart="continue" to keep all rows as one run, or '
            'restart="chains" if the parts are separate runs.'
        )
    return (
        f"The clock is reset at line {table.lines[resets[0]]}, and elsewhere rows are written "
        "again. Split the file where the clock is reset, and read the parts with "
        'restart="overwrite".'
    )
