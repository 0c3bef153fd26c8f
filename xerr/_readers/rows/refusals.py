"""Explain why the lines of a file are not one table, and give advice that loses no rows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, takewhile

from xerr._readers.options import Options
from xerr._readers.rows.blocks import Block, continues, looks_like_row, text_in
from xerr._readers.rows.dialect import WHITESPACE, Dialect, is_numeral
from xerr._readers.rows.header import split_header
from xerr._readers.rows.layout import Layout
from xerr._readers.source import Source

_MOST_WORDS = 3  # with more, a column holds text rather than marks for missing samples
_MOST_STRAYS = 2  # single lines of another width, such as a count above a table


@dataclass(frozen=True)
class Checks:
    """The checks on the lines around a block of rows."""

    source: Source
    dialect: Dialect
    layout: Layout
    options: Options

    def no_rows(self, indices: list[int]) -> ValueError:
        text = text_in(self.source, indices)
        suspects = [i for i in text if any(map(is_numeral, self._cells(i)))]
        index = (suspects or text or indices)[0]
        return self.source.error(
            index,
            f"{self._fault(index)}, and no other line is a row of numbers. "
            "If the format was misjudged, pass delimiter= or decimal=.",
        )

    def fragments(self, blocks: list[Block]) -> list[list[Block]]:
        """Find the groups of blocks that are pieces of one table, and not tables of their own."""
        groups = [blocks[:1]]
        for first, second in pairwise(blocks):
            if self._adjoins(first, second):
                groups[-1].append(second)
            else:
                groups.append([second])
        is_irregular = len(blocks) - len(groups) > _MOST_STRAYS

        def is_broken(group: list[Block]) -> bool:
            *others, main = sorted(group, key=lambda block: len(block.rows))
            if group[0] is not main and self._ends_in_header(group[0].above, main.width):
                return True
            return any(is_irregular or b.rows[1:] or b.width == main.width for b in others)

        return list(filter(is_broken, groups))

    def check_main_table(self, blocks: list[Block]) -> None:
        """Refuse a file whose largest table is in pieces. Other numbers in a log do not matter."""

        def size(group: list[Block]) -> int:
            return self.source.number(group[-1].indices[-1]) - self.source.number(
                group[0].indices[0]
            )

        worst = max(self.fragments(blocks), key=size, default=None)
        if worst and size(worst) >= max(size([block]) for block in blocks):
            raise self.broken(worst)

    def broken(self, group: list[Block]) -> ValueError:
        """The error for a table that is in pieces. Reading one of them would lose the others."""
        first, second = group[:2]
        if text_in(self.source, second.above):
            damaged = text_in(self.source, [i for block in group[1:] for i in block.above])
            return self.source.error(damaged[0], self._damage(damaged, first.width))
        return self.source.error(
            second.indices[0],
            f"the number of cells changes from {first.width} to {second.width}. Every sample must "
            "be one line with a cell for each column. Join records that wrap over several lines, "
            "write NaN for a missing value, and put a blank line between different tables.",
        )

    def boundary(self, first: Block, second: Block) -> tuple[int, str]:
        """The line at which one table ends and another begins, and the reason."""
        if text := text_in(self.source, second.above, with_rules=True):
            cause = f"the text {self.source.quote(text[0])} ends one table, and another follows."
            cells = self._cells(text[0])
            if first.width == second.width == len(cells) and len(set(cells)) == 1:
                cause += self._missing_advice(cells)
            return text[0], cause
        if first.width != second.width:
            cause = f"the number of cells changes from {first.width} to {second.width}."
            return second.indices[0], cause
        return second.indices[0], "the header above this row names other columns."

    def check_above(self, block: Block, start: int) -> None:
        """Refuse to take damaged first rows for a header, or a header of numbers for a row."""
        source = self.source
        above = [index for index in text_in(source, block.above) if index >= start]
        damaged = self._leading_rows(reversed(above), block.width)[::-1]
        n_samples = sum(self._is_sample(index, block.width) for index in damaged)
        heading = [index for index in block.above if index not in damaged]
        if self.options.header is None:
            self._warn_of_lost(damaged, block.width)
        elif n_samples > 1 or (n_samples and self._ends_in_header(heading, block.width)):
            raise source.error(damaged[0], self._damage(damaged, block.width))
        elif damaged:
            index = damaged[-1]
            raise source.error(
                index,
                f"{self._fault(index)}, so this line may be a header or a damaged row."
                f"{self._missing_advice(self._words([index], block.width, at_edge=True))} "
                f"If it names the columns, pass header={source.number(index)}. "
                "To leave this line out, pass header=None.",
            )
        elif not block.above and len(block.rows) > 1 and self._numbers_the_columns(block):
            index = block.indices[0]
            raise source.error(
                index,
                f"{source.quote(index)} may be a row, or number the columns as pandas does. "
                f"Pass header={index + 1} if it names the columns, or header=None if it is a row.",
            )

    def check_below(self, block: Block, below: list[int]) -> None:
        """Refuse to take damaged last rows for a footer, unless the user has chosen the table."""
        footer = text_in(self.source, below)
        damaged = self._leading_rows(footer, block.width)
        if self.options.table is not None:
            self._warn_of_lost(damaged, block.width)
        elif damaged:
            message = self._damage(damaged, block.width, at_edge=True)
            if not any(self._is_sample(i, block.width) for i in damaged):
                message += ' To read only the rows above this line, pass table="all".'
            raise self.source.error(damaged[0], message)
        elif footer:
            self.source.warn(
                footer[0],
                f"ignored the text below the table, from {self.source.quote(footer[0])} on. "
                'To confirm that the rows above it are all the data, pass table="all".',
            )

    def _adjoins(self, first: Block, second: Block) -> bool:
        """Whether nothing but damaged rows, or a change of width, separates two blocks."""
        text = text_in(self.source, second.above)
        damaged = {i for i in text if self._is_row(i, first.width) or self._is_row(i, second.width)}
        rest = [i for i in second.above if i not in damaged]
        if first.width == second.width:
            return bool(damaged) and continues(self.source, self.dialect, self.layout, first, rest)
        has_blank_line = second.indices[0] - first.indices[-1] > len(second.above) + 1
        return not rest and not has_blank_line

    def _damage(self, damaged: list[int], width: int, at_edge: bool = False) -> str:
        more = f" {len(damaged) - 1} more lines cannot be read either." if damaged[1:] else ""
        advice = self._missing_advice(self._words(damaged, width, at_edge))
        otherwise = "Otherwise, correct" if advice else "Correct"
        return f"{self._fault(damaged[0])}.{more}{advice} {otherwise} the file."

    def _words(self, damaged: list[int], width: int, at_edge: bool = False) -> list[str]:
        """The words that keep these lines from being rows, if nothing else does."""
        words: list[str] = []
        for index in damaged:
            unreadable = self._unreadable(index)
            is_label = at_edge and 0 in unreadable  # of a header, or of a row of totals
            if is_label or len(self._cells(index)) != width:
                return []
            words += unreadable.values()
        return words

    def _missing_advice(self, cells: list[str]) -> str:
        words = list(dict.fromkeys(cells))
        is_plain = all(re.fullmatch(r"[^\s\d#@%!,;'\"\\]{1,20}", word) for word in words)
        if not (is_plain and 0 < len(words) <= _MOST_WORDS):
            return ""
        option = self.options.missing.advice(words)
        return f" If {' or '.join(map(repr, words))} stands for a missing sample, pass {option}."

    def _warn_of_lost(self, damaged: list[int], width: int) -> None:
        lost = [index for index in damaged if self._is_sample(index, width)]
        self.source.warn_of_all(lost, "left out {}, which looks like a damaged row.")

    def _ends_in_header(self, indices: list[int], width: int) -> bool:
        lines = (self.source.lines[index] for index in indices[-1:])
        return any(split_header(line, self.dialect.delimiter, width) for line in lines)

    def _numbers_the_columns(self, block: Block) -> bool:
        first, second = map(self.dialect.split, block.rows[:2])
        numbers = [str(i) for i in range(block.width)]
        if first == ["", *numbers[:-1]]:
            return bool(second[0])
        is_csv = self.dialect.delimiter != WHITESPACE or ".csv" in self.source.path.suffixes
        return is_csv and first == numbers and all(self.dialect.decimal in c for c in second)

    def _leading_rows(self, indices: Iterable[int], width: int) -> list[int]:
        return list(takewhile(lambda index: self._is_row(index, width), indices))

    def _is_row(self, index: int, width: int) -> bool:
        return looks_like_row(self.source.lines[index], width, self.dialect)

    def _is_sample(self, index: int, width: int) -> bool:
        """Whether a line that looks like a row is no header or total, which begin with a word."""
        cells = self._cells(index)
        return len(cells) >= width and 0 not in self._unreadable(index)

    def _cells(self, index: int) -> list[str]:
        return self.dialect.split(self.source.lines[index])

    def _unreadable(self, index: int) -> dict[int, str]:
        dialect = self.dialect
        return {
            i: cell
            for i, cell in enumerate(self._cells(index))
            if not (
                i in dialect.text_columns or dialect.is_missing(cell) or dialect.is_number(cell)
            )
        }

    def _fault(self, index: int) -> str:
        """Say why a line is not a row."""
        for i, cell in self._unreadable(index).items():
            other_mark = re.fullmatch(r"[-+\d]+[.,]\d+", cell)
            hint = f" if the decimal mark is {self.dialect.decimal!r}" if other_mark else ""
            return f"{cell[:40]!r} in column {i + 1} is not a number{hint}"
        return f"{self.source.quote(index)} is not a row of numbers"
