"""Find the labels of the columns among the lines above a table."""

import re
from collections.abc import Sequence

from xerr._text.dialect import (
    COMMENT,
    RULE,
    WHITESPACE,
    Dialect,
    is_numeral,
    split,
    without_comment,
)
from xerr._text.names import is_time, is_units
from xerr._text.source import Source
from xerr._text.xvg import xvg_labels

_FIELDS = re.compile(r"\s*#!\s*FIELDS\s(.*)")  # PLUMED
_MARK = re.compile(r'^[ ]*("?)(?:[#%!]+|//)[ ]*')
_LEAD_IN = re.compile(r"(?i)^\s*(?:columns?|fields?|data|names):\s+")
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+(?:\([^()]*\)|\[[^][]*\])(?!\S))?')
_PROSE = re.compile(r"(?:^|\s)(?:by|of|the|from|with|for|is|and|this|on|at)\s|=|:\s|[.:!]$", re.I)
_WAYS_OUT = "Pass header= with the number of the line of names, or header=None if there is none."


def find_labels(source: Source, above: list[int], width: int, dialect: Dialect) -> list[str] | None:
    """Return a label for each column, or None if the lines `above` the table hold no header."""
    lines = source.lines
    if (declared := _declared([lines[i] for i in above], width)) is not None:
        if len(declared) != width:
            raise source.error(
                above[-1],
                f"the header names {len(declared)} columns, but the rows have {width}. "
                "Pass names= with one name for each column.",
            )
        return declared

    above = [i for i in above if not RULE.fullmatch(lines[i]) and lines[i].strip("#%! \t,;")]
    text = [i for i in above if not COMMENT.match(lines[i])]
    if text and (labels := _from_text(source, text, width, dialect.delimiter)):
        # A comment that names a time column outweighs a title that happens to fit.
        commented = _from_comments(
            [lines[i] for i in above if i > text[-1]], dialect.delimiter, width
        )
        return commented if commented and _has_time(commented) and not _has_time(labels) else labels
    return _from_comments([lines[i] for i in above], dialect.delimiter, width)


def labels_at(source: Source, index: int, width: int, dialect: Dialect) -> list[str]:
    """Read the line that the user says is the header."""
    for labels in _readings(source.lines[index], dialect.delimiter, width):
        if len(labels) == width:
            return labels
    raise source.error(
        index,
        f"{source.quote(index)} does not split into {width} names. Pass them as names=.",
    )


def split_header(line: str, delimiter: str, width: int) -> list[str] | None:
    """Split a line into `width` labels, unless it reads as a title or a remark."""
    for labels in _readings(line, delimiter, width):
        if len(labels) != width or not any(labels):
            continue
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
    if (declared := _declared(comments, width)) is not None:
        return declared != _declared(heading, width)
    new = _from_comments(comments, delimiter, width)
    old = new and _from_comments(heading, delimiter, width)
    return bool(new and old and new != old and set(new) & set(old))


def _declared(lines: Sequence[str], width: int) -> list[str] | None:
    """The labels in formats that mark their header beyond doubt."""
    fields = [match[1].strip(",; \t").split() for match in map(_FIELDS.match, lines) if match]
    return fields[-1] if fields else xvg_labels(lines, width)


def _from_text(source: Source, text: list[int], width: int, delimiter: str) -> list[str] | None:
    index, line = text[-1], source.lines[text[-1]]
    labels = split_header(line, delimiter, width)
    if labels is None:
        words = _readings(line, delimiter, width)[0]
        filled = [word for word in words if word]
        delimited = delimiter != WHITESPACE and len(filled) > 1
        if delimited or (not _is_prose(words) and (_has_time(words) or line.islower())):
            raise source.error(
                index,
                f"{source.quote(index)} has {len(words)} names, but the rows have {width} cells. "
                "Pass names= with one name for each column, or header=None if this is a title.",
            )
        return None

    upper = split_header(source.lines[text[-2]], delimiter, width) if len(text) > 1 else None
    if upper is None or width == 1 or not all(upper):
        return labels
    units = [label.strip("()[]") for label in labels]
    if all(unit in ("", "-", "1") or is_units(unit) for unit in units):
        return [f"{a} ({b})" if is_units(b) else a for a, b in zip(upper, units, strict=True)]
    if not _has_time(labels) and (_has_time(upper) or (delimiter != WHITESPACE and width > 2)):
        raise source.error(
            index, f"this line and line {text[-2] + 1} could both be the header. {_WAYS_OUT}"
        )
    return labels


def _from_comments(lines: Sequence[str], delimiter: str, width: int) -> list[str] | None:
    """Take the last comment if it fits; an earlier one must also name a time column."""
    comments = [line for line in reversed(lines) if _MARK.match(line)]
    fits = [split_header(line, delimiter, width) for line in comments]
    timed = [labels for labels in fits if labels and _has_time(labels)]
    return timed[0] if timed else fits[0] if fits else None


def _readings(line: str, delimiter: str, width: int) -> list[list[str]]:
    """The ways to split a line into labels, the likeliest first."""
    if fields := _FIELDS.match(line):
        return [fields[1].split()]
    line = _LEAD_IN.sub("", _MARK.sub(r"\1", line))
    readings = []
    for text in line, without_comment(line):
        if delimiter != WHITESPACE:
            readings += [split(text, delimiter), split(text.lstrip("\t"), delimiter)]
            if delimiter in text:
                continue
        readings += [
            [word.strip('"') for word in _WORD.findall(text.replace(", ", " "))],
            re.split(r"\s{2,}|\t", text.strip()),
            split(text, ","),
        ]
    for labels in readings:
        while len(labels) > width and not labels[-1]:  # a delimiter ends the line
            labels.pop()
    return readings


def _is_prose(labels: Sequence[str]) -> bool:
    return any(map(is_numeral, labels)) or bool(_PROSE.search(" ".join(labels).strip()))


def _has_time(labels: Sequence[str]) -> bool:
    return bool(labels) and is_time(labels[0])
