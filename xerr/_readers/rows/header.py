"""Find the labels of the columns among the lines above a table."""

import re
from collections.abc import Sequence

from xerr._readers.names import is_counter, is_time, is_units
from xerr._readers.rows.dialect import (
    COMMENT,
    QUOTED,
    RULE,
    WHITESPACE,
    Dialect,
    is_numeral,
    split,
    without_comment,
)
from xerr._readers.rows.layout import Layout
from xerr._readers.source import Source

_MARK = re.compile(r'^\s*("?)(?:[#%!]+|//) *')
_QUOTED_COMMENT = re.compile(rf'(?="[#@%!])({QUOTED})[\s,;]*')
_LEAD_IN = re.compile(r"(?i)^\s*(?:columns?|fields?|data|names):\s+")
_WORD = re.compile(r'"[^"]*"|[^\s([]\S*\s+(?:\([^()]*\)|\[[^][]*\])(?!\S)|\S+')
_PROSE = re.compile(r"(?i)(?:^|\s)(?:of|the|from|with|for|and|this)\s|=|:\s|[.:!]$")
_WORD_OR_NAME = re.compile(r"(?i)(?:^|\s)(?:by|is|on|at)\s")


def find_labels(
    source: Source, above: list[int], width: int, dialect: Dialect, layout: Layout
) -> list[str] | None:
    """Return a label for each column, or None if the lines `above` the table hold no header."""
    lines = source.lines
    if (declared := layout.declared(above, width)) is not None:
        if len(declared) != width:
            raise source.error(
                above[-1],
                f"the header names {len(declared)} columns, but the rows have {width}. "
                "Pass names= with one name for each column.",
            )
        return declared

    above = [i for i in above if not RULE.fullmatch(lines[i]) and lines[i].strip("#%! \t,;")]
    if above[1:] and (labels := _with_sparse_units(lines[above[-2]], lines[above[-1]], width)):
        return labels
    text = [i for i in above if not COMMENT.match(lines[i])]
    comments = [lines[i] for i in above if not text or i > text[-1]]
    commented = _from_comments(comments, dialect.delimiter, width)
    if not text:
        return commented or _lone_time(comments, width)
    # Text above a commented header is a title, unless the comment only happens to fit.
    written = split_header(lines[text[-1]], dialect.delimiter, width)
    if commented and (not written or (_has_time(commented) and not _has_time(written))):
        return commented
    if written:
        return _with_line_above(source, above[: above.index(text[-1]) + 1], written, dialect)
    _check_is_title(source, text[-1], width, dialect.delimiter)
    return _from_comments([lines[i] for i in above], dialect.delimiter, width)


def labels_at(
    source: Source, index: int, width: int, dialect: Dialect, layout: Layout
) -> list[str]:
    """Read the line that the user says is the header."""
    declared = layout.declared([index], width) or []
    for labels in declared, *_readings(source.lines[index], dialect.delimiter, width):
        if len(labels) == width:
            return labels
    raise source.error(
        index,
        f"{source.quote(index)} does not split into {width} names. Pass them as names=.",
    )


def split_header(line: str, delimiter: str, width: int) -> list[str] | None:
    """Split a line into `width` labels, unless it reads as a title or a remark."""
    for labels in _readings(line, delimiter, width):
        if len(labels) != width or not any(labels[1:] or labels):
            continue  # a spreadsheet pads a title with empty cells
        if delimiter != WHITESPACE and width > 1 and delimiter in line.strip(delimiter + " "):
            # Cells set apart like the rows are names, unless a comma is a comment's punctuation.
            remark = COMMENT.match(line) and f"{delimiter} " in line and _is_prose(labels)
            if not remark:
                return labels
        elif not _is_prose(labels) and (width > 1 or len(_WORD.findall(labels[0])) <= 2):
            return labels
    return None


def announces_other_columns(
    heading: Sequence[str], comments: Sequence[str], delimiter: str, width: int
) -> bool:
    """Whether comments between rows are a header that differs from the one in `heading`."""
    new = _from_comments(comments, delimiter, width)
    old = new and _from_comments(heading, delimiter, width)
    return bool(new and old and new != old and set(new) & set(old))


def unquoted(line: str) -> str:
    """Undo the quotes that a spreadsheet puts around a comment."""
    match = _QUOTED_COMMENT.fullmatch(line)
    return match[1][1:-1].replace('""', '"') if match else line


def _check_is_title(source: Source, index: int, width: int, delimiter: str) -> None:
    """Refuse a line that does not fit the rows, yet reads as a header."""
    line = source.lines[index]
    words = [word for word in _readings(line, delimiter, width)[0] if word]
    delimited = delimiter != WHITESPACE and len(words) > 1 and f"{delimiter} " not in line
    if delimited or (not _is_prose(words) and (_has_time(words) or line.islower())):
        advice = "Pass names= with one name for each column, or header=None if this is a title."
        if width > 1 and len(words) > width and len(words) % width == 0:
            advice = (
                "If each sample wraps over several lines, join them. If not, correct the header."
            )
        raise source.error(
            index,
            f"the rows have {width} cells, but {source.quote(index)} names {len(words)}. {advice}",
        )


def _with_sparse_units(upper: str, lower: str, width: int) -> list[str] | None:
    """Read names with units under only some of them, by the way in which they are aligned."""
    names, words = (list(re.finditer(r"[^\s#%!]+", line.expandtabs())) for line in (upper, lower))
    labels = [name[0] for name in names]
    if not len(words) < len(names) == width or _is_prose(labels) or _is_prose(lower.split()):
        return None
    units = {}
    for word in words:
        above = [
            i for i, n in enumerate(names) if n.start() < word.end() and word.start() < n.end()
        ]
        if len(above) != 1 or above[0] in units:
            return None
        units[above[0]] = word[0].strip("()[]")
    known = {i: unit for i, unit in units.items() if is_units(unit)}
    if not known or (0 in units and max(map(len, known.values())) == 1):
        return None  # single letters that begin the line are more often names
    return [f"{label} ({known[i]})" if i in known else label for i, label in enumerate(labels)]


def _with_line_above(
    source: Source, indices: list[int], labels: list[str], dialect: Dialect
) -> list[str]:
    """Complete the labels on the last of these lines, if they are only the columns' units."""
    if len(indices) < 2:
        return labels
    line, width = source.lines[indices[-2]], len(labels)
    upper = split_header(line, dialect.delimiter, width)
    if upper is None or not all(name or not own for name, own in zip(upper, labels, strict=True)):
        return labels
    units = [label[1:-1] if re.fullmatch(r"[([].*[])]", label) else label for label in labels]
    bracketed = all(unit != label for unit, label in zip(units, labels, strict=True) if label)
    # Names such as "m" and "e" are units too, so without brackets it takes more to be sure.
    known = all(unit in ("", "-") or is_units(unit) for unit in units)
    if bracketed or (known and (_has_time(upper) or "-" in units)):
        return [f"{a} ({b})" if is_units(b) else a for a, b in zip(upper, units, strict=True)]
    tabular = dialect.delimiter != WHITESPACE and dialect.delimiter in line and width > 2
    if not COMMENT.match(line) and not _has_time(labels) and (_has_time(upper) or tabular):
        raise source.error(
            indices[-1],
            f"this line and line {indices[-2] + 1} could both name the columns. "
            "Pass header= with the number of the one that does.",
        )
    return labels


def _from_comments(lines: Sequence[str], delimiter: str, width: int) -> list[str] | None:
    """Take the last comment if it fits; an earlier one must also name a time column."""
    comments = [line for line in reversed(lines) if _MARK.match(line)]
    fits = [split_header(line, delimiter, width) for line in comments]
    timed = [labels for labels in fits if labels and _has_time(labels)]
    return timed[0] if timed else fits[0] if fits else None


def _lone_time(comments: Sequence[str], width: int) -> list[str] | None:
    """A last comment that says only "Time" names the first column."""
    word = _MARK.sub("", comments[-1]).strip() if comments else ""
    return [word, *[""] * (width - 1)] if word != "t" and is_time(word) else None


def _readings(line: str, delimiter: str, width: int) -> list[list[str]]:
    """The ways to split a line into labels, the likeliest first."""
    line = unquoted(line)
    line = _LEAD_IN.sub("", _MARK.sub(r"\1", line))
    readings = []
    for text in line, without_comment(line):
        if delimiter != WHITESPACE:
            readings += [split(text, delimiter), split(text.lstrip(delimiter), delimiter)]
        if delimiter == WHITESPACE or delimiter not in text.strip(delimiter):
            text = text.strip(delimiter)
            readings += [
                _WORD.findall(text.replace(", ", " ")),
                re.split(r"\s{2,}|\t", text.strip()),
                split(text, ","),
            ]
    for labels in readings:
        while len(labels) > width and not labels[-1]:  # a delimiter ends the line
            labels.pop()
    # A spreadsheet keeps the quotes of #"Step" inside its cell.
    return [[re.sub(r'^#?"(.*)"$', r"\1", s) for s in row] for row in readings]


def _is_prose(labels: Sequence[str]) -> bool:
    text = " ".join(labels).strip()
    is_timed = bool(labels) and (_has_time(labels) or is_counter(labels[0]))
    if is_timed:  # then dU/dL(λ=0.5) is a name
        text = re.sub(r"(?<=\w)\([^()\s]*\)", "", text)
    if any(map(is_numeral, labels)) or _PROSE.search(text):
        return True
    # "By" is a name if there is also a time, or a "Bx".
    is_table = is_timed or re.search(r"(?i)(?:^|\s)b[xz]\b", text)
    return not is_table and bool(_WORD_OR_NAME.search(text))


def _has_time(labels: Sequence[str]) -> bool:
    return bool(labels) and is_time(labels[0])
