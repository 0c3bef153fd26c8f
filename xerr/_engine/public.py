"""Make an analysis public: for trees too, with the shared arguments and one warning."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

import xarray as xr

from xerr._engine.health import warn_if_unreliable
from xerr._messages import listed
from xerr._options.signatures import by_name, with_shared
from xerr._progress import shown
from xerr._samples.labels import listed_dims
from xerr._samples.prepare import Data
from xerr._samples.stored_summary import has_samples
from xerr._samples.unlabelled import Plain, labelled

P = ParamSpec("P")


class Analysis(Protocol[P]):
    """A function that gives a tree for a tree, and a Dataset for all other samples."""

    __wrapped__: Callable[..., xr.Dataset]

    @overload
    def __call__(self, obj: xr.DataTree, *args: P.args, **kwargs: P.kwargs) -> xr.DataTree: ...
    @overload
    def __call__(self, obj: Data | Plain, *args: P.args, **kwargs: P.kwargs) -> xr.Dataset: ...


# Editors would show the protocol's signature and docstring instead of the function's own. They
# look through a decorator of unknown type, so only mypy, which takes MYPY for true, is told.
MYPY = False
if MYPY:  # noqa: SIM108
    Public = Analysis
else:
    Public = Any


def analysis(function: Callable[Concatenate[Data, P], xr.Dataset], **how: Any) -> "Public[P]":
    """`how` goes to `with_shared`."""
    function = with_shared(function, **how)
    call: Callable[..., xr.Dataset] = function

    @wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        obj, given = by_name(function, args, kwargs)
        if isinstance(obj := labelled(obj, given), xr.DataTree):
            with shown(function.__name__):
                tree = _map_nodes(obj, call, given)
            warn_if_unreliable(node.dataset for node in tree.subtree)
            return tree
        with shown(function.__name__):
            result = call(obj, **given)
        warn_if_unreliable([result])
        return result

    return cast(Any, public)


def _map_nodes(tree: xr.DataTree, function: Callable[..., xr.Dataset], given: dict) -> xr.DataTree:
    results, found, dim = {}, False, given.get("dim", "time")
    for path, node in tree.subtree_with_keys:
        dataset = node.to_dataset()
        if has_samples(dataset, dim):
            found = True
            try:
                # An argument that is a tree, such as an earlier result, goes node by node.
                own = {
                    k: _node(v, path) if isinstance(v, xr.DataTree) else v for k, v in given.items()
                }
                results[path] = function(dataset, **own)
            except Exception as error:
                error.add_note(f"This concerns the node {node.path!r}.")
                raise
        else:
            results[path] = dataset.drop_dims(
                listed_dims(dim, dataset.sizes), errors="ignore"
            ).drop_encoding()
    if not found:
        dims = dict.fromkeys(d for node in tree.subtree for d in node.dims)
        raise ValueError(f"No node has numbers along dim={dim!r}. Choose from {listed(dims)}.")
    # A node inherits its ancestors' dims, so they give up those that a function has changed.
    for path, node in tree.subtree_with_keys:
        for above in (
            parent.relative_to(tree) for parent in node.parents[: node.level - tree.level]
        ):
            new, other = results[path], results[above]
            changed = [d for d in new.sizes if d in other.sizes and _differs(new, other, d)]
            if not any(f"{name}_flags" in other for name in other):
                results[above] = other.drop_dims(changed)
    return xr.DataTree.from_dict(results, name=tree.name)


def _node(tree: xr.DataTree, path: str) -> xr.Dataset:
    if (node := dict(tree.subtree_with_keys).get(path)) is None:
        raise ValueError(f"A tree that is an argument needs the data's nodes, but lacks {path!r}.")
    return node.to_dataset()


def _differs(one: xr.Dataset, other: xr.Dataset, dim: Any) -> bool:
    if dim in one.coords and dim in other.coords:
        return not one[dim].variable.equals(other[dim].variable)
    return one.sizes[dim] != other.sizes[dim]
