"""Decode the bytes of a text file into lines."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, islice

from xerr._readers.limits import MAX_CELL, long_cell
from xerr._readers.source import Source

# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")
_NO_BREAK_PADDING = re.compile(r"\xa0(?:(?<!\d\xa0)|(?!\d))")
_BINARY = "holds a NUL byte, so the file is binary or damaged. If it is text, pass encoding=."


def read_lines(source: Source, pieces: Iterator[bytes], encoding: str | None, fold: bool) -> None:
    start = list(islice(pieces, 3))
    encoding = encoding or _evident_encoding(start[0])
    if start[0][257:262] == b"ustar" and b"\0" in start[0][:257]:
        raise source.error(None, "is a tar archive. Unpack it first.")
    is_bytewise = "1\n".encode(encoding or "utf-8").endswith(b"1\n")
    if is_bytewise and (nul := start[0].find(b"\0")) >= 0:  # before reading any further
        raise source.error(start[0].count(b"\n", 0, nul), _BINARY)
    pieces = chain(start, pieces)
    if fold and is_bytewise and len(start) == 3:  # a smaller file is read before Numba has loaded
        from xerr._readers.rows.fast_path import folded

        pieces = folded(source, pieces)
    text = _decode(b"".join(pieces), encoding, source)
    if "\r" in text:
        text = re.sub(r"\r(?:\r?\n)?", "\n", text)
    if (nul := text.find("\0")) >= 0:
        raise source.error(text.count("\n", 0, nul), _BINARY)
    if not text.isascii():
        # Marks also turn up inside a file that was joined from several.
        text = text.replace("\ufeff", "").replace("\u2212", "-").replace("\u202f", "\xa0")
        text = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
        text = _NO_BREAK_PADDING.sub(" ", text)
    source.lines = text.removesuffix("\x1a").split("\n")  # DOS marks the end of a file
    if max(map(len, source.lines)) > MAX_CELL:
        _check_cells(source)


def _check_cells(source: Source) -> None:
    """A row may be of any length, as long as it is made of cells."""
    too_long = re.compile(rf'(?<![^\s,;|])[^\s,;|]{{{MAX_CELL + 1}}}|"[^",;\t]{{{MAX_CELL + 1}}}')
    for index, line in enumerate(source.lines):
        if len(line) > MAX_CELL and too_long.search(line):
            raise long_cell(source, index)


def _decode(data: bytes, encoding: str | None, source: Source) -> str:
    encoding = encoding or _evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is None:
            # Digits are the same in every code page, so only names can suffer from this guess.
            source.encoding_is_a_guess = True
            return data.decode("cp1252", errors="replace")
        before = data[: getattr(error, "start", 0)].decode(encoding, errors="replace")
        message = f"is not valid {encoding}. Pass the file's true encoding=."
        raise source.error(before.count("\n"), message) from None


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte of every ASCII character.
    even, odd = data[:1000:2], data[1:1000:2]
    for encoding, low, high in ("utf-16-le", even, odd), ("utf-16-be", odd, even):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None
