"""The backend behind `xarray.open_dataset(path, engine="xerr")`."""

import os
import uuid
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from xerr._readers.reader import open_table


class _UniquelyKeyed(xr.Variable):
    """A variable that gets new Dask keys when it is chunked.

    xarray makes the keys from the path as it was typed. A pattern or a relative path would then
    give the same keys in another folder, or after a file has changed, and Dask would mix them up.
    """

    __slots__ = ()

    def chunk(self, *args: Any, **keywords: Any) -> Any:  # type: ignore[override]
        name = {"name": f"open_table-{uuid.uuid4().hex}"}
        keywords["from_array_kwargs"] = (keywords.get("from_array_kwargs") or {}) | name
        keywords.pop("name", None)
        return self.to_base_variable().chunk(*args, **keywords)


def _close() -> None:
    """No file stays open, but open_mfdataset needs something to call."""


class Backend(BackendEntrypoint):
    description = "Open the tables and logs of simulation programs, as xerr.open_table does"
    # The other keywords are those of `open_table`.
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **options: Any,
    ) -> xr.Dataset:
        ds = open_table(filename_or_obj, **options)
        if drop_variables is not None:
            ds = ds.drop_vars(drop_variables, errors="ignore")
        for name, v in list(ds.variables.items()):
            if name not in ds.xindexes:
                ds[name] = _UniquelyKeyed(v.dims, v.data, v.attrs)
        ds.set_close(_close)
        return ds

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Claim only the suffixes that no other engine does."""
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).endswith((".xvg", ".edr", ".colvars.traj"))
