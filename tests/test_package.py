"""The public names, the direction of imports, and the examples in the documentation."""

import ast
import inspect
import re
from pathlib import Path

import jedi
import pytest

import xerr

ROOT = Path(__file__).parents[1]

PUBLIC = {
    xerr: """Estimate ReliabilityWarning autocorr block_length blocking blocking_curve bootstrap
        combine compare convergence corr cov covariance curvefit equilibration gamma health
        histogram ising jackknife mean open_archive open_table physics plot quantile regress rhat
        runs samples_needed sbootstrap significance summarize table tau trend""",
    xerr.ising: "CRITICAL_TEMPERATURE exact generate simulate",
    xerr.physics: """binder_crossings finite_size_scaling fit_power_law fit_shift observables peaks
        plot_collapse plot_curves plot_fit reweight""",
    xerr.plot: "autocorr blocking compare diagnostics distribution errorbar fit map trace",
}

# A part may import only those on earlier lines.
LAYERS = """_jit _messages _progress _version _notation
    _kernels _readers _options
    _chunked _methods ising
    _samples
    _engine
    _statistics _table
    _analyses _diagnostics
    plot
    _accessor physics
    __init__
    _cli
    __main__"""
DEPTH = {part: depth for depth, line in enumerate(LAYERS.splitlines()) for part in line.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_nothing_is_public_by_accident(module):
    expected = set(PUBLIC[module].split())
    assert {name for name in dir(module) if not name.startswith("_")} == expected
    assert set(module.__all__) - {"__version__"} == expected


def test_imports_go_one_way():
    for path in (ROOT / "xerr").rglob("*.py"):
        part = path.relative_to(ROOT / "xerr").parts[0].removesuffix(".py")
        for package, *rest in imports(path):
            if package == "xerr":
                target = rest[0] if rest and rest[0] in DEPTH else "__init__"
                assert target == part or DEPTH[target] < DEPTH[part], (path, rest)
            assert part != "_kernels" or package not in ("dask", "xarray"), path


@pytest.mark.parametrize("module", [xerr, xerr.ising], ids=lambda module: module.__name__)
def test_help_opens_with_a_short_signature(module):
    for name in module.__all__:
        if inspect.isfunction(function := getattr(module, name)):
            assert len(str(inspect.signature(function))) < 600, name


def test_an_editor_sees_through_the_decorator():
    script = jedi.Script("import xerr\nxerr.sbootstrap(", project=jedi.Project(ROOT))
    (signature,) = script.get_signatures()
    assert "n_resamples" in signature.to_string()
    assert "stationary bootstrap" in signature.docstring(raw=True)


def test_the_readme_example_runs(tmp_path, monkeypatch, capsys):
    """CI runs the code in all other pages, with docs/outputs.py."""
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), {"__name__": "__main__"})
    pytest.importorskip("matplotlib.pyplot").close("all")
    assert re.search(r"\d\(\d+\)", capsys.readouterr().out)  # a table of error bars
