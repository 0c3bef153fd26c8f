"""Describe the public interface as it is now.

To pin a release, run this file: it writes `interface.json` beside itself.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import xarray as xr

import xerr
from xerr._cli import _parser

PINNED = Path(__file__).with_name("interface.json")
ESTIMATORS = ("sbootstrap", "bootstrap", "jackknife", "blocking", "gamma", "runs", "compare")
DIAGNOSTICS = ("autocorr", "tau", "blocking_curve", "block_length", "convergence", "rhat")


def arguments(function):
    """For each argument, its position if it has one, and its default."""
    found = {}
    for i, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind is p.VAR_KEYWORD:
            found["**"] = "any"
        else:
            place = "keyword" if p.kind is p.KEYWORD_ONLY else f"position {i}"
            found[p.name] = f"{place}, " + ("required" if p.default is p.empty else repr(p.default))
    return found


def functions():
    owners = {m.__name__: m for m in (xerr, xerr.ising, xerr.physics, xerr.plot)}
    for container in (xr.DataArray(), xr.Dataset(), xr.DataTree()):
        name = type(container).__name__
        owners |= {f"{name}.err": container.err, f"{name}.err.plot": container.err.plot}
    found = {}
    for prefix, owner in owners.items():
        for name in (name for name in dir(owner) if not name.startswith("_")):
            value = getattr(owner, name)
            found[f"{prefix}.{name}"] = arguments(value) if inspect.isroutine(value) else {}
    keywords = found["xerr.physics.peaks"]
    return found | {"xerr.physics, **options": dict.fromkeys(keywords, "keyword")}


def commands():
    main = _parser()
    (subparsers,) = (action for action in main._actions if action.dest == "command")
    found = {}
    for name, parser in {"": main, **subparsers.choices}.items():
        own = found[f"xerr {name}".strip()] = {}
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                own[flag] = f"takes {action.nargs}"
                own |= {f"{flag} {choice}": "allowed" for choice in action.choices or ()}
    return found


def results():
    values = np.random.default_rng(0).normal(size=(2, 2, 200))
    x = xr.DataArray(values, dims=("run", "chain", "time"), name="m")
    found = {k: getattr(xerr, k)(x, chain_dim="chain") for k in (*ESTIMATORS, *DIAGNOSTICS)}
    found["equilibration"] = xerr.equilibration(x)
    for name in ESTIMATORS[:3]:
        found[f"{name}, kept"] = getattr(xerr, name)(x, keep_replicates=True)
    found["of_means"] = xerr.gamma(x, of_means=lambda a: a.sum("run"))
    one, pooled = x.isel(run=0), {"chain_dim": "chain"}
    found["discard"] = xerr.gamma(x, discard=5)
    found["combine"] = xerr.combine(lambda a: a[0] + a[1], {0: one, 1: one}, **pooled)
    found["covariance"] = xerr.covariance(x, over="run", **pooled)
    found["curvefit"] = xerr.curvefit(x, "run", lambda _, a: a, correlated=True, **pooled)
    found["histogram"] = xerr.histogram(one, bins=[-9, 0, 9], **pooled)
    found["quantile"], found["trend"] = xerr.quantile(x, [0.5]), xerr.trend(x)
    found["summarize"] = xerr.summarize(x)
    found["samples_needed"] = xerr.samples_needed(found["gamma"], error=0.01)

    physics, runs = xerr.physics, xerr.ising.simulate([6, 8, 10], 2.4, 2000, rng=1).compute()
    for name in ("observables", "peaks", "binder_crossings", "finite_size_scaling"):
        found[name] = getattr(physics, name)(runs, "jackknife", n_blocks=8)
    found["reweight"] = physics.reweight(runs, [2.39], "gamma")
    found["fit_power_law"] = physics.fit_power_law(found["observables"], "susceptibility")
    found["fit_shift"] = physics.fit_shift(found["observables"], "energy", exponent=-1)
    found |= {"simulate": runs, "exact": xerr.ising.exact(4, 2.0)}
    return {name: contents(result) for name, result in found.items()}


def contents(result):
    found = {f"attribute {key}": "present" for key in result.attrs}
    for name, variable in result.variables.items():
        found[name] = f"{variable.dtype.kind}({', '.join(variable.dims)})"
        if "flag_masks" in variable.attrs:
            words, bits = variable.attrs["flag_meanings"].split(), variable.attrs["flag_masks"]
            found |= {f"flag {word}": f"bit {bit}" for word, bit in zip(words, bits, strict=True)}
    return found


PARTS = {"functions": functions, "commands": commands, "results": results}

if __name__ == "__main__":
    parts = []
    for part, describe in PARTS.items():
        rows = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in describe().items())
        parts.append(f'"{part}": {{\n' + ",\n".join(rows) + "\n}")
    PINNED.write_text("{" + ",\n".join(parts) + "}\n")
