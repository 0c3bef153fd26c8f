"""The options of `open_table`, and the checks on them."""

import codecs
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, NamedTuple, TypeGuard

RESTARTS = ("overwrite", "continue", "chains")


class Missing(NamedTuple):
    """What the user says stands for a missing sample."""

    numbers: tuple[float, ...] = ()
    words: tuple[str, ...] = ()

    @classmethod
    def parse(cls, given: object) -> "Missing":
        is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
        numbers, words = [], []
        for value in given if is_several else [] if given is None else [given]:  # type: ignore[attr-defined]
            if isinstance(value, bool) or not isinstance(value, str | Real):
                raise ValueError(f"missing must be one or more numbers or words, not {given!r}")
            try:
                numbers.append(float(value))
            except ValueError:
                words.append(str(value).strip())
        for word in words:
            if re.match(r"(?!#N/A$)[#@%!]|//", word):
                raise ValueError(f"missing cannot be {word!r}, because that begins a comment")
        return cls(tuple(numbers), tuple(words))

    def advice(self, more: Iterable[float | str]) -> str:
        """The option that adds `more` to the values that were already given."""
        values = list(dict.fromkeys([*self.numbers, *self.words, *more]))
        values = [
            int(v) if isinstance(v, float) and abs(v) < 1e15 and v % 1 == 0 else v for v in values
        ]
        return f"missing={values if values[1:] else values[0]!r}"


@dataclass(frozen=True)
class Options:
    names: Sequence[str] | None
    header: int | Literal["auto"] | None
    time: str | None
    table: int | Literal["all"] | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    restart: str | None
    warmup: bool
    missing: Missing
    axis: int | None

    def __post_init__(self) -> None:
        names, header, delimiter = self.names, self.header, self.delimiter
        if names is not None:
            is_list = isinstance(names, Collection) and not isinstance(names, str)
            self._require(
                "names", is_list and all(isinstance(n, str) for n in names), "a list of str"
            )
        is_line = _is_integer(header) and header >= 1
        self._require(
            "header", is_line or header in ("auto", None), "a line number from 1, or None"
        )
        self._require("time", isinstance(self.time, str | None), "a column's name, or None")
        self._require(
            "table", self.table in (None, "all") or _is_integer(self.table), 'an integer or "all"'
        )
        self._require("restart", self.restart in (None, *RESTARTS), f"one of {RESTARTS}")
        self._require("warmup", self.warmup in (False, True), "True or False")
        self._require("axis", self.axis is None or _is_integer(self.axis), "an integer")
        if delimiter is not None:
            self._require("delimiter", delimiter in list(" \t,;|:&~^/"), "one character, like ';'")
        self._require("decimal", self.decimal in (None, ".", ","), "'.' or ','")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding={self.encoding!r} is not one that Python knows") from None

    def _require(self, option: str, holds: bool, expected: str) -> None:
        if not holds:
            raise ValueError(f"{option} must be {expected}, not {getattr(self, option)!r}")


def _is_integer(value: object) -> TypeGuard[int]:
    return isinstance(value, Integral) and not isinstance(value, bool)
