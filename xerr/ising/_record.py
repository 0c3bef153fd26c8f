"""What an archive knows of itself: the attributes of its group `checkpoints`.

Those of the root cannot be relied on, as ``to_zarr(mode="a")`` replaces them.
"""

import dataclasses
from typing import Any, Self

import numpy as np

from xerr.ising._settings import Settings

FORMAT_ATTR = "xerr_archive_format"
FORMAT_VERSION = 1
CHECKPOINTS = "checkpoints"
N_DONE = f"{CHECKPOINTS}/n_done"
WRITER = f"{CHECKPOINTS}/writer"
LABELS = ("L", "temperature")

_FIELDS = {field.name for field in dataclasses.fields(Settings)}
_VERSIONS = ("xerr_version", "numpy_version")


@dataclasses.dataclass(frozen=True)
class Record:
    settings: Settings  # with the labels in the order in which they are stored
    attrs: dict[str, Any]  # those that the root should have
    grown: bool = False
    finished: int = 0  # the last length that the archive was complete with, before a change

    @classmethod
    def new(cls, settings: Settings) -> Self:
        return cls(settings, {FORMAT_ATTR: FORMAT_VERSION, **settings.attrs})

    @classmethod
    def read(cls, url: str, root: Any) -> Self | None:
        """None for anything that `generate` did not write. An unknown format is refused."""
        stored = _stored(root)
        for attrs in (root.attrs, stored.get("attributes", {})):
            if attrs.get(FORMAT_ATTR, FORMAT_VERSION) != FORMAT_VERSION:
                raise ValueError(
                    f"{url} has archive format {attrs[FORMAT_ATTR]!r}, and this version of xerr "
                    f"knows only format {FORMAT_VERSION}: upgrade xerr"
                )
        if not stored:
            return None
        values = stored["settings"]
        grid = {name: tuple(values[name]) for name in LABELS}
        settings = Settings(**{**values, **grid, "seed": int(values["seed"])})
        if (attrs := stored.get("attributes")) is None:  # all but the versions follow from settings
            attrs = {k: v for k, v in cls.new(settings).attrs.items() if k not in _VERSIONS}
            attrs |= {name: root.attrs[name] for name in _VERSIONS if name in root.attrs}
        return cls(settings, attrs, stored.get("grown", False), stored.get("finished", 0))

    def as_attrs(self) -> dict[str, Any]:
        settings = {**dataclasses.asdict(self.settings), "seed": str(self.settings.seed)}
        history = {"grown": self.grown, "finished": self.finished}
        return {"settings": settings, "attributes": self.attrs, **history}

    def check_labels(self, url: str, name: str, found: Any) -> None:
        """xarray overwrites a coordinate without moving the variables that it does not write."""
        labels = list(getattr(self.settings, name)[: len(found)])
        if not np.array_equal(found, labels) and np.array_equal(np.sort(found), sorted(labels)):
            raise ValueError(
                f"the labels of {name} in {url} were overwritten in another order, as "
                'to_zarr(mode="a") does with a sorted Dataset, and no longer fit the samples. If '
                f"that only added variables, delete those along {name}, and restore the labels: "
                f"zarr.open_group({url!r})[{name!r}][:] = {labels}"
            )


def is_archive(root: Any) -> bool:
    """Whether a Zarr group is an archive, or a copy of one."""
    return FORMAT_ATTR in root.attrs or bool(_stored(root))


def is_laid_out(root: Any) -> bool:
    """Whether every array exists: ``e`` is created last."""
    return "e" in root


def sizes_of(array: Any) -> dict[str, int]:
    """Of a Zarr array. One that a user added may have no names for its dims."""
    return dict(zip(array.metadata.dimension_names or (), array.shape, strict=False))


def _stored(root: Any) -> dict[str, Any]:
    group = root.get(CHECKPOINTS) if hasattr(root, "members") else None
    attrs = {} if group is None else dict(group.attrs)
    known = isinstance(attrs.get("settings"), dict) and attrs["settings"].keys() >= _FIELDS
    return attrs if known else {}
