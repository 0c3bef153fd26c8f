"""From the bytes of a file to its lines."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from dataclasses import dataclass, field
from pathlib import Path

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


@dataclass
class Source:
    """A decoded file, and what there is to tell the user about it.

    Lines are indexed from 0 in the code, and numbered from 1 in messages. The last of them is
    what follows the last newline, so it is empty in a finished file.
    """

    path: Path
    lines: list[str] = field(default_factory=list)
    encoding_is_a_guess: bool = False
    is_truncated: bool = False
    warnings: list[str] = field(default_factory=list)

    def error(self, index: int | None, message: str) -> ValueError:
        return ValueError(self._locate(index, message))

    def warn(self, index: int | None, message: str) -> None:
        self.warnings.append(self._locate(index, message))

    def quote(self, index: int) -> str:
        line = self.lines[index].strip()
        return repr(line if len(line) <= 60 else line[:57] + "...")

    def _locate(self, index: int | None, message: str) -> str:
        return f"{self.path}{'' if index is None else f', line {index + 1}'}: {message}"


def read_source(path: Path, encoding: str | None) -> Source:
    source = Source(path)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, source)
    text = _decode(data, encoding, source)
    if "\r" in text:
        text = re.sub(r"\r(?:\r?\n)?", "\n", text)
    if (nul := text.find("\0")) >= 0:
        raise source.error(
            text.count("\n", 0, nul),
            "holds a NUL byte, so the file is binary or damaged. If it is text, pass encoding=.",
        )
    if not text.isascii():
        # Marks also turn up inside a file that was joined from several.
        text = text.replace("\ufeff", "").replace("\u2212", "-").replace("\u202f", "\xa0")
        text = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
        text = _NO_BREAK_PADDING.sub(" ", text)
    source.lines = text.removesuffix("\x1a").split("\n")  # DOS marks the end of a file
    return source


def _gunzip(data: bytes, source: Source) -> bytes:
    pieces = []
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while piece := stream.read1(1 << 20):
                pieces.append(piece)
    except EOFError:
        source.is_truncated = True
        source.warn(None, "the gzip stream is unfinished, and was read as far as it goes.")
    except (gzip.BadGzipFile, zlib.error) as error:
        raise source.error(None, f"the gzip stream is damaged ({error}).") from None
    return b"".join(pieces)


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
