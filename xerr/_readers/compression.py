"""Read the bytes of a file in pieces, and decompress them if necessary."""

import io
import lzma
import re
import zlib
from collections import deque
from collections.abc import Generator
from functools import partial
from itertools import chain

from fsspec.compression import compr

from xerr._readers.limits import check_size
from xerr._readers.source import Source

PIECE = 4 << 20
_CODECS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
}


def pieces(source: Source) -> Generator[bytes, None, None]:
    """The codec is recognised by the first bytes, because names mislead and pipes have none."""
    check_size(source.path, source.path.stat().st_size)
    with source.path.open("rb") as file:
        first = file.read(PIECE)
        codec = next((name for name, magic in _CODECS.items() if re.match(magic, first)), None)
        if codec is None:
            size = 0
            for piece in chain([first], iter(partial(file.read, PIECE), b"")):
                check_size(source.path, size := size + len(piece))
                yield piece
            return
        # All at once, so that a file beyond the limit is refused before any of it is parsed.
        unpacked = _unpack(source, codec, first + file.read())
    source.is_compressed = True
    while unpacked:
        yield unpacked.popleft()


def _unpack(source: Source, codec: str, data: bytes) -> deque[bytes]:
    done: deque[bytes] = deque()
    piece, size = bytearray(), 0
    try:
        with compr[codec](io.BytesIO(data), mode="rb") as stream:
            while part := stream.read1(PIECE):  # unlike `read`, it loses nothing before a break
                check_size(source.path, size := size + len(part), len(data))
                piece += part
                if len(piece) >= PIECE:
                    done.append(bytes(piece))
                    piece.clear()
    except EOFError:
        source.is_truncated = True
        source.warn(None, f"the {codec} stream is unfinished, and was read as far as it goes.")
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise source.error(None, f"the {codec} stream is damaged ({error}).") from None
    done.append(bytes(piece))
    return done
