"""Find the clocks of a table: the columns that count time and are not observables."""

import numpy as np

from xerr._readers.names import is_counter, is_time, split_units, variable_names
from xerr._readers.source import Source
from xerr._readers.table import Table


def find_clocks(source: Source, table: Table, time: str | None) -> list[int]:
    """Return the positions of the clocks. The first of them becomes the time coordinate."""
    if time is None:
        return []
    labels, values = table.labels, [column.values for column in table.columns]
    scalar = [i for i, column in enumerate(table.columns) if column.is_scalar]
    # Further right, a lone t is more often a temperature or a parameter.
    clocks = [i for i in scalar if is_time(labels[i]) and (i == 0 or labels[i] != "t")]
    clocks = clocks or [i for i in scalar if labels[i] == table.time_dim]
    counters = [i for i in scalar if is_counter(labels[i]) and _counts(values[i])]
    if time == "auto":
        # Further right too, "time" may be a measured duration: a clock advances.
        clocks = [i for i in clocks if i == 0 or _advances(values[i])] + counters
        return clocks[: max(sum(not column.is_text for column in table.columns) - 1, 0)]
    names = variable_names(labels, ["time"])
    for i in scalar:
        if time in (names[i], labels[i], split_units(labels[i])[0]):
            return [i, *(j for j in clocks + counters if j != i and _advances(values[j]))]
    choices = ", ".join(repr(labels[i] or names[i]) for i in scalar)
    raise source.error(None, f"time={time!r} is not a column of numbers. Choose from {choices}.")


def check_finite(source: Source, table: Table, clock: int) -> None:
    column = table.columns[clock]
    if not (is_finite := np.isfinite(column.values)).all():
        message = (
            f"the time column {column.label or f'col{clock}'!r} has no finite value here. Correct "
            "the line, or pass time=None to read it as an ordinary column."
        )
        raise ValueError(source.at(table.lines[is_finite.argmin()], message))


def _advances(values: np.ndarray) -> bool:
    """Whether values go up far more often than down, as a clock's do despite restarts."""
    return bool(np.sum(values[1:] < values[:-1]) <= np.sum(values[1:] > values[:-1]) / 4)


def _counts(values: np.ndarray) -> bool:
    """Whether whole numbers rise from row to row, but for a few restarts."""
    stalls = np.sum(~(values[1:] > values[:-1]))
    is_rising = len(values) > 1 and stalls <= max(min(3, len(values) // 4), len(values) / 20)
    return bool(is_rising and (values == np.round(values)).all())
