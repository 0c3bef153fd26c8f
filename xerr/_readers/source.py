"""The lines of a file, and the errors and warnings that point at one of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xerr._readers.paths import printable

_LETTER = re.compile("[A-DF-Za-df-z]")  # e is part of numbers
_TOP = 20_000  # the number of lines that are searched to recognise a format


class Fold(NamedTuple):
    """A stretch of plain rows that is held as numbers. Only its first line is kept as text."""

    delimiter: str
    values: np.ndarray  # (column, row)


class NeedsText(Exception):
    """The folds do not suit the format, so the file must be read again without any."""


@dataclass
class Source:
    """A decoded file, with the warnings that it has caused so far.

    Code points at a line by its index in `lines`, and messages by its number in the file. The last
    line is what follows the last newline, so it is empty in a finished file.
    """

    path: Path
    lines: list[str] = field(default_factory=list)
    folds: dict[int, Fold] = field(default_factory=dict)
    encoding_is_a_guess: bool = False
    is_compressed: bool = False
    is_truncated: bool = False
    warnings: list[UserWarning] = field(default_factory=list)

    def error(self, index: int | None, message: str) -> ValueError:
        return ValueError(self.at(None if index is None else self.number(index), message))

    def warn(self, index: int | None, message: str) -> None:
        number = None if index is None else self.number(index)
        self.warnings.append(UserWarning(self.at(number, message)))

    def warn_of_all(self, indices: Sequence[int], message: str) -> None:
        """Warn once of a fault that may recur. The first such line replaces {} in `message`."""
        if indices:
            more = f" The same goes for {len(indices) - 1} more." if indices[1:] else ""
            self.warn(indices[0], message.format(self.quote(indices[0])) + more)

    def at(self, number: int | None, message: str) -> str:
        return f"{printable(self.path)}{f', line {number}' if number else ''}: {message}"

    def quote(self, index: int) -> str:
        line = self.lines[index].strip()
        return repr(line if len(line) <= 60 else line[:57] + "...")

    def number(self, index: int) -> int:
        return index + 1 + sum(f.values.shape[1] - 1 for i, f in self.folds.items() if i < index)

    def numbers(self, indices: Sequence[int]) -> np.ndarray:
        """The numbers of all the lines that those at `indices` stand for."""
        if not self.folds:
            return np.array(indices) + 1
        counts, is_wanted = np.ones(len(self.lines), int), np.zeros(len(self.lines), bool)
        counts[list(self.folds)] = [fold.values.shape[1] for fold in self.folds.values()]
        is_wanted[indices] = True
        return np.flatnonzero(np.concatenate([[False], np.repeat(is_wanted, counts)]))

    def says(self, pattern: str) -> re.Match[str] | None:
        """Search the lines near the top that hold words, as they were before any was rewritten."""
        return re.search(pattern, self._words, re.MULTILINE)

    def release(self) -> None:
        self.lines, self.folds = [], {}
        vars(self).pop("_words", None)

    @cached_property
    def _words(self) -> str:
        return "\n".join(line[:1000] for line in self.lines[:_TOP] if _LETTER.search(line))
