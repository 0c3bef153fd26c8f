"""Find a file's dialect from a sample of its lines.

Every row is checked against the dialect later, so a line that the sample misses can cause an
error, but not a misreading.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from xerr._readers.options import Options
from xerr._readers.rows.dialect import (
    BLANK,
    COMMENT,
    QUOTED,
    RULE,
    WHITESPACE,
    Dialect,
    is_numeral,
    split,
    without_comment,
)
from xerr._readers.rows.header import split_header
from xerr._readers.source import Source

_POINT, _THOUSANDS = Dialect(), Dialect(thousands=",")
_COMMA, _GROUPED = Dialect(decimal=","), Dialect(decimal=",", thousands=".")
Sample = dict[int, str]


def sniff(source: Source, start: int, options: Options) -> Dialect:
    """Work out whatever the user has not said about the lines from `start` on."""
    delimiter, decimal = options.delimiter, options.decimal
    sample = _sample_rows(source, start, delimiter, Dialect(missing=options.missing.words))
    if not sample:
        raise source.error(
            None,
            "has no rows of numbers. If cells are not separated by spaces, tabs, commas or "
            "semicolons, pass delimiter=.",
        )
    if delimiter is None:
        delimiter = _find_delimiter(source, sample, decimal)
    rows = {index: split(line, delimiter) for index, line in sample.items()}
    dialect = _find_number_format(source, rows, delimiter, decimal)
    dialect = replace(dialect, missing=options.missing.words)
    return replace(dialect, text_columns=_find_text_columns(list(rows.values()), dialect))


def _sample_rows(source: Source, start: int, delimiter: str | None, plain: Dialect) -> Sample:
    """Pick lines with numbers from all over the file. Prefer those that hold nothing else."""
    lines = source.lines
    every = range(start, len(lines))
    separators = re.compile(rf"""[\s,;"'{re.escape(delimiter or "")}]+""")
    mixed: Sample = {}
    pure: Sample = {}
    for index in sorted({*every[:200], *every[:: len(every) // 200 | 1], *every[-50:]}):
        if COMMENT.match(lines[index]) or (mixed and index == len(lines) - 1):
            continue  # the last line may be cut off
        line = without_comment(lines[index])
        words = [word for word in separators.split(line) if not plain.is_missing(word)]
        numbers = [plain.is_number(word) or is_numeral(word) for word in words]
        if any(numbers):
            mixed[index] = line
            if all(numbers):
                pure[index] = line
    return pure if len(pure) > len(mixed) / 10 else mixed


def _find_delimiter(source: Source, sample: Sample, decimal: str | None) -> str:
    bare = {index: re.sub(QUOTED, "0.0", line) for index, line in sample.items()}
    if sum(";" in line for line in bare.values()) > len(bare) / 2:
        return ";"
    if sum(map(_is_tabbed, bare.values())) > len(bare) / 2:
        return _tab_or_whitespace(source, bare)
    spaced = {index: line.replace("\t", " ").replace("\xa0", "") for index, line in bare.items()}
    _refuse_grouped_column(source, spaced)
    return "," if _commas_separate(source, spaced, decimal) else WHITESPACE


def _is_tabbed(line: str) -> bool:
    """Whether a line has tabs that are more than padding around its commas."""
    commas = [cell for cell in split(line, "\t") if "," in cell and is_numeral(cell)]
    return "\t" in line and not any(re.search(r"^,|,$|\.\d*,.*[.,]|\.\d{1,2},", c) for c in commas)


def _tab_or_whitespace(source: Source, sample: Sample) -> str:
    """Tell tabs that separate cells, some of them empty, from tabs that only align them."""
    rows = {index: split(line, "\t") for index, line in sample.items()}
    spaced = {i: c for i, row in rows.items() for c in row if " " in c and is_numeral(c)}
    if spaced and all(
        re.fullmatch(r"-?[1-9]\d{0,2}( \d{3})+([.,]\d+)?", c) for c in spaced.values()
    ):
        index, cell = next(iter(spaced.items()))
        raise source.error(
            index,
            f"{cell!r} may be one number or several. Pass delimiter='\\t' for one, "
            "or delimiter=' ' for several.",
        )
    uneven = len({len(row) for row in rows.values()}) > 1
    even_by_whitespace = len({len(split(line, WHITESPACE)) for line in sample.values()}) == 1
    return WHITESPACE if spaced or (uneven and even_by_whitespace) else "\t"


def _refuse_grouped_column(source: Source, sample: Sample) -> None:
    """Stop at rows like "1,000,000.2" or "10 000 001", unless a header names several columns."""
    grouped = re.compile(r"-?[1-9]\d{0,2}([ ,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
    matches = [grouped.fullmatch(line.strip()) for line in sample.values()]
    if not all(matches) or not (first := matches[0]):
        return
    if all(_COMMA.is_number(line.strip()) for line in sample.values()):
        return  # 1,234 may also hold a decimal comma, which is weighed later
    zeros = any(re.search(r"\d[ ,]0\d\d", line) for line in sample.values())
    heading = _heading(source, sample)
    if split_header(heading, first[1], len(split(first[0], first[1]))):
        return
    if zeros or split_header(heading, WHITESPACE, 1):
        raise source.error(
            min(sample),
            f"{first[0]!r} may be one number with its thousands grouped, or several. "
            f"Pass delimiter=';' for one, or delimiter={first[1]!r} for several.",
        )


def _commas_separate(source: Source, sample: Sample, decimal: str | None) -> bool:
    """Tell commas between cells from commas inside numbers."""
    words = [word for line in sample.values() for word in line.split(" ") if "," in word]
    if not all(map(_GROUPED.is_number, words)):
        return True
    if not words or decimal == ",":
        return False
    heading = _heading(source, sample)
    rows = [split(line, ",") for line in sample.values()]
    named = "," in heading and split_header(heading, ",", len(rows[0])) is not None
    # Split at its commas, "1,5 2,5" would have the cell "5 2".
    if not named and any(" " in cell and is_numeral(cell) for row in rows for cell in row):
        return False
    if not all(map(_COMMA.is_number, words)):
        return True
    if decimal == "." and not all(map(_THOUSANDS.is_number, words)):
        return True

    # Rows like "1,5" remain. They are decided only if the evidence is all on one side.
    wholes = [float(word.split(",")[0]) for word in words]
    steps = {b - a for a, b in pairwise(wholes[:20])}
    counter = len(words) > 3 and len(steps) == 1 and min(steps) > 0
    fractions = len(words) > 3 and not any(wholes)
    leading_zeros = any(re.search(r"^-0,|,0\d", word) for word in words)
    one_name = "," not in heading and split_header(heading, WHITESPACE, 1) is not None
    one, two = one_name or leading_zeros or fractions, named or counter
    if one == two:
        raise source.error(
            next(index for index, line in sample.items() if "," in line),
            f"{words[0]!r} may be one number with a decimal comma, or two numbers. "
            "Pass decimal=',' for one, or delimiter=',' for two.",
        )
    return two


def _heading(source: Source, sample: Sample) -> str:
    """The line that leads into the rows, not counting damaged rows."""
    above = reversed(source.lines[: min(sample)])
    lines = (line for line in above if not (BLANK.fullmatch(line) or RULE.fullmatch(line)))
    return next((line for line in lines if not re.match(r"\s*-?[\d.]+[\s,]", line)), "")


def _find_number_format(
    source: Source, rows: dict[int, list[str]], delimiter: str, decimal: str | None
) -> Dialect:
    """Choose the decimal mark and digit grouping that read the most cells."""
    cells = {c: index for index, row in reversed(rows.items()) for c in row if is_numeral(c)}
    unclear = [c for c in cells if not re.fullmatch(r"[-+]?\d+", c)]
    options = [
        Dialect(delimiter, mark, thousands)
        for thousands in (None, ",", ".", "'", "\xa0", " ")
        for mark in decimal or ".,"
        if thousands != mark and not thousands == delimiter == WHITESPACE
    ]
    if all(map(options[0].is_number, unclear)):
        return options[0]
    best = max(options, key=lambda option: sum(map(option.is_number, unclear)))
    if decimal is not None:
        return best

    marked = [cell for cell in unclear if best.is_number(cell)]
    if best.thousands in (",", "."):
        # 1,234.5 and 1,234,567 prove the grouping. 1,234 next to 0.5 may be a mix of locales.
        proven = any(not _POINT.is_number(c) and not _COMMA.is_number(c) for c in marked)
        doubtful = [] if proven else [cell for cell in marked if best.thousands in cell]
    elif best.decimal == "," and delimiter != ";":
        doubtful = marked if all(map(_THOUSANDS.is_number, marked)) else []
    else:
        doubtful = []
    if doubtful:
        cell = min(doubtful, key=cells.__getitem__)
        raise source.error(
            cells[cell],
            f"the mark in {cell!r} may be a decimal mark or may group thousands. "
            "Pass the file's decimal mark: decimal='.' or decimal=','.",
        )
    return best


def _find_text_columns(rows: list[list[str]], dialect: Dialect) -> frozenset[int]:
    """Find the columns that hold text in most rows, such as labels and dates."""
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if count <= len(rows) / 2:
        return frozenset()
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    text = frozenset(
        i
        for i, column in enumerate(columns)
        if sum(map(dialect.is_text, column)) > sum(not dialect.is_missing(c) for c in column) / 2
    )
    return text if len(text) < width else frozenset()
