"""Define what counts as a comment, a number and a row in a table."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

WHITESPACE = " "
MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "--")
QUOTED = r'"(?:[^"]|"")*+"'

# What spreadsheets put in a cell in place of a number. These do not start a comment.
_CELL_ERROR = r"#(?:N/A|NV\b|[A-ZÀ-Ý/0]+[!?])"
FAILED_FORMULA = re.compile(r"#(?:NV\b|[A-ZÀ-Ý/0]+[!?])")
STARS = re.compile(r"\*{2,}+")  # Fortran also writes them for a number that is too wide
_MISSING_MARK = re.compile(rf"-{{3,}}+|{STARS.pattern}|{FAILED_FORMULA.pattern}")
_COMMENT_MARK = rf"(?!{_CELL_ERROR})(?:[#@%!]|//|WARNING\b)"
COMMENT = re.compile(rf'[ \t]*"?{_COMMENT_MARK}')
BLANK = re.compile(r'(?:[\s,;]|"")*+')
RULE = re.compile(r"[\s#%!,;]*[-=_~+|]{3}[-=_~+|\s,;]*|\s*&\s*")  # & ends a set in xvg
_TRAILING_COMMENT = re.compile(rf"(?<![ \t])[ \t]++(?!{_CELL_ERROR})[#!].*|#(?: .*)?$")

_NUMERAL = re.compile(rf"[-+–(]?[.,]?\d[-+–\d.,'’\s)eEdD]*|\*+|{_CELL_ERROR}|-?1\.#\w+")
_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2}")


def without_comment(line: str) -> str:
    if "#" not in line and "!" not in line:
        return line
    # A mark inside a quoted cell is text.
    masked = re.sub(QUOTED, lambda cell: "_" * len(cell[0]), line)
    return line[: match.start()] if (match := _TRAILING_COMMENT.search(masked)) else line


def is_numeral(cell: str) -> bool:
    """Whether a cell was meant as a number, even if it is unreadable like 1.2.3 or ****."""
    return bool(_NUMERAL.fullmatch(cell)) and not _DATE.fullmatch(cell)


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into cells, without their padding and quotes."""
    if delimiter == WHITESPACE:
        cells = re.findall(rf"{QUOTED}(?![^ \t])|[^ \t]+", line)
    else:
        d = re.escape(delimiter)
        cells = re.findall(rf"( *{QUOTED} *|[^{d}]*){d}", line + delimiter)
    cells = [cell.strip() for cell in cells]
    return [c[1:-1].replace('""', '"').strip() if re.fullmatch(QUOTED, c) else c for c in cells]


@dataclass(frozen=True)
class Dialect:
    """How one file writes its rows."""

    delimiter: str = WHITESPACE
    decimal: str = "."
    thousands: str | None = None
    text_columns: frozenset[int] = frozenset()
    missing: tuple[str, ...] = field(default=(), compare=False)  # the user's own words

    def split(self, line: str) -> list[str]:
        return split(without_comment(line), self.delimiter)

    def is_number(self, cell: str) -> bool:
        return bool(self._number.fullmatch(cell))

    def is_missing(self, cell: str) -> bool:
        return cell in MISSING or cell in self.missing or bool(_MISSING_MARK.fullmatch(cell))

    def is_text(self, cell: str) -> bool:
        return not (self.is_missing(cell) or self.is_number(cell) or is_numeral(cell))

    def to_float(self, cell: str) -> float:
        """Convert a cell that is a number or missing."""
        cell = cell.strip()
        if self.is_missing(cell) or "nan" in cell.lower():
            return math.nan
        cell = cell.translate(self._to_python)
        try:
            return float(cell)
        except ValueError:  # Fortran leaves out the E to make room for a third digit
            return float(f"{cell[:-4]}e{cell[-4:]}")

    def row_pattern(self, width: int) -> re.Pattern[str]:
        """Match exactly those lines that are rows of `width` cells.

        Only such lines are passed to pandas, which would accept and misread many others.
        """
        spaced = self.delimiter == WHITESPACE
        d = r" \t" if spaced else re.escape(self.delimiter)
        pad = " *+" if self.delimiter == "\t" else r"[ \t]*+"
        between = r"[ \t]++" if spaced else f"{pad}{d}{pad}"
        words = (
            word for word in (*MISSING, *self.missing) if word and not re.search(f"[{d}]", word)
        )
        absent = "|".join([*map(re.escape, words), _MISSING_MARK.pattern])
        value = f"{self._number.pattern}|{absent}"
        # An unquoted cell cannot hold the delimiter, not even as a decimal comma.
        has_comma = self.delimiter == "," and "," in (self.decimal, self.thousands)
        bare = Dialect()._number.pattern if has_comma else self._number.pattern
        if self.delimiter == "," and self.decimal == ",":
            bare = rf"(?![^,]*\.){bare}"
        or_empty = "" if spaced else "|"
        number = f'(?:{bare}|{absent}|" *(?:{value}|) *"{or_empty})'
        text = f'(?:{QUOTED}|[^{d}"][^{d}]*+{or_empty})'

        def cells(numeric: str) -> str:
            first, *rest = (text if i in self.text_columns else numeric for i in range(width))
            # Counted, since thousands of columns spelt out take long to compile.
            runs = (f"(?:{between}{kind}){{{len(list(run))}}}" for kind, run in groupby(rest))
            return pad + first + "".join(runs) + pad

        # A line with nothing in its numeric cells is a blank row or a title, except for the
        # lone "" that stands for a missing value in a single column.
        hollow = cells('(?:"")?' if width > 1 else "")
        # A line of only dashes or stars is a decoration, unless the user says otherwise.
        if not any(re.fullmatch(r"\*+|---+", word) for word in self.missing):
            hollow = rf"(?:{hollow}|(?=[-*\s,;]*+$).*(?:---|\*).*)"
        return re.compile(f"(?!{COMMENT.pattern}|{hollow}$){cells(number)}")

    @cached_property
    def _number(self) -> re.Pattern[str]:
        whole = "[0-9]++"
        if self.thousands:
            whole = rf"(?:[1-9][0-9]{{0,2}}(?:{re.escape(self.thousands)}[0-9]{{3}})+|{whole})"
        plain = rf"{whole}(?:\.[0-9]*+)?+|\.[0-9]++"
        if self.decimal == ",":
            plain = f"{whole}(?:,[0-9]++)?+"
        return re.compile(
            rf"[-+]?+(?:(?:{plain})(?:[eEdD][-+]?[0-9]++)?+\*?+"  # a star marks an estimate
            rf"|[0-9]?[{self.decimal}][0-9]{{3,}}[-+][1-3][0-9][0-9]"
            r"|(?i:nan(?:\(\w*\))?|inf(?:inity)?))"
        )

    @cached_property
    def _to_python(self) -> dict[int, str | None]:
        grouping = {ord(self.thousands): None} if self.thousands else {}
        return {ord("d"): "e", ord("D"): "e", ord("*"): None, ord(self.decimal): ".", **grouping}
