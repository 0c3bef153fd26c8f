"""The options of `open_table`, checked."""

import codecs
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeGuard

RESTARTS = ("overwrite", "continue", "chains")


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
