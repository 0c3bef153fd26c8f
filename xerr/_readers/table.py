"""The table that a format reads: labelled columns with the samples along their first axis."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from xerr._readers.source import Source


@dataclass(frozen=True)
class Column:
    label: str  # empty if the file gives none
    values: np.ndarray
    dims: tuple[str, ...] = ()  # of the further axes
    attrs: dict[str, Any] = field(default_factory=dict)

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind in "UO"

    @property
    def is_scalar(self) -> bool:
        """Whether it holds one number for each sample."""
        return not self.is_text and not self.dims


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: np.ndarray  # the number of each sample's line, or 0 in a binary file
    coords: dict[str, Any] = field(default_factory=dict)  # along further dims, as xarray takes them
    n_chains: int = 0  # if the file holds chains, they are the first further dim of its series
    time_dim: str = "time"  # the name that the sampling dim is to have in the end

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def labels(self) -> list[str]:
        return [column.label for column in self.columns]

    def take(self, rows: slice | np.ndarray) -> "Table":
        columns = [replace(column, values=column.values[rows]) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def chains(self) -> list["Table"]:
        """Give each of the file's chains a table of its own."""

        def part(column: Column, chain: int) -> Column:
            if not column.dims:
                return column
            return replace(column, values=column.values[:, chain], dims=column.dims[1:])

        each = [[part(c, chain) for c in self.columns] for chain in range(self.n_chains)]
        return [replace(self, columns=columns, n_chains=0) for columns in each] or [self]

    def with_columns(self, columns: list[Column]) -> "Table":
        return replace(self, columns=columns)

    def with_vectors(self, labels: Sequence[str]) -> "Table":
        """Join neighbouring columns that share one of these labels into a vector."""
        columns: list[Column] = []
        for label, group in groupby(self.columns, lambda column: column.label):
            parts = list(group)
            if label in labels:
                values = np.stack([part.values for part in parts], axis=1)
                dim = "component" if len(parts) == 3 else f"component_{len(parts)}"
                parts = [replace(parts[0], values=values, dims=(dim,))]
            columns += parts
        return self.with_columns(columns)


def renamed(source: Source, table: Table, names: Iterable[str] | None) -> Table:
    if names is None:
        return table
    if len(names := list(names)) != len(table.columns):
        message = (
            f"has the {len(table.columns)} columns {table.labels}, but names= has {len(names)}."
        )
        raise source.error(None, message)
    return table.with_columns(
        [replace(c, label=n) for c, n in zip(table.columns, names, strict=True)]
    )


def concatenate(tables: Sequence[Table]) -> Table:
    columns = [
        replace(parts[-1], values=np.concatenate([part.values for part in parts]))
        for parts in zip(*(table.columns for table in tables), strict=True)
    ]
    return Table(columns, np.concatenate([table.lines for table in tables]), tables[-1].coords)


def text_array(cells: Any) -> np.ndarray:
    """Use NumPy's fixed-width strings, unless one long cell would make all of them large."""
    cells = np.asarray(cells, dtype=object)
    return cells.astype(str) if max(map(len, cells.flat), default=0) <= 256 else cells


def whole_if_possible(values: np.ndarray) -> np.ndarray:
    """Convert times or labels to integers if that changes none of them."""
    if values.dtype.kind == "f" and ((values == np.round(values)) & (abs(values) <= 2**53)).all():
        return values.astype(np.int64)
    return values
