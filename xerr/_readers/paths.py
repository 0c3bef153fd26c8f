"""From what the user typed to a list of files."""

import errno
import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

PathLike = str | os.PathLike[str]


def find_files(paths: PathLike | Iterable[PathLike]) -> tuple[list[Path], bool]:
    """Return the files in natural order, and whether they were asked for as a collection."""
    if isinstance(paths, str | os.PathLike):
        files, several = _expand(paths), _is_pattern(Path(paths).expanduser())
    elif isinstance(paths, Iterable) and not hasattr(paths, "read"):
        files, several = [file for path in paths for file in _expand(path)], True
    else:
        raise TypeError(f"expected a path, a pattern or a list of them, not {type(paths).__name__}")
    if not files:
        raise ValueError("the list of files is empty")

    seen = set()
    for file in files:
        if (target := file.resolve()) in seen:
            raise ValueError(f"{file} is given twice, and would count as two independent chains")
        seen.add(target)
    return sorted(files, key=_natural_key), several


def _is_pattern(path: Path) -> bool:
    return bool(re.search(r"[*?[]", str(path))) and not os.path.exists(path)


def _expand(given: PathLike) -> list[Path]:
    path = Path(given).expanduser()
    if not _is_pattern(path):
        return [path]
    if matches := [Path(m) for m in glob.glob(str(path), recursive=True) if os.path.isfile(m)]:
        return matches
    raise FileNotFoundError(errno.ENOENT, "No file matches", str(path))


def _natural_key(path: Path) -> tuple[list[str | int], str]:
    """Put run2 before run10."""
    parts = re.split(r"(\d+)", str(path))
    return [int(part) if i % 2 else part.casefold() for i, part in enumerate(parts)], str(path)
