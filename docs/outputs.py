"""Run the code in the manual, and refresh the output and the figures that it shows.

    python docs/outputs.py [--check] [PAGE ...]

By default this rewrites the README and all pages. With ``--check`` it writes nothing, and only
names the pages whose output has changed. Either way it fails only if some code raises, because
the last digits may differ between processors.

A page is run if it has an ``output`` or a ``console`` block. It runs in an empty folder.

- The ``python`` blocks run in order. What one prints belongs in an ``output`` block below it.
- An image that directly follows a ``python`` block, or its output, is that block's figure.
- In a ``console`` block, each line that starts with ``$`` is a command, followed by its output.
- A block below the line ``<!-- not run -->`` is left alone.
"""

import argparse
import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

DOCS = Path(__file__).resolve().parent
README = DOCS.parent / "README.md"
WIDTH = 88

BLOCK = re.compile(
    r"(?<!<!-- not run -->\n)^```(?P<language>python|console)\n(?P<code>.*?)^```\n"
    r"(?:\n```output\n.*?^```\n)?"
    r"(?=(?:\n!\[[^\]]*\]\((?P<figure>[^)]*)\))?)",
    re.MULTILINE | re.DOTALL,
)


def print_warning(message, category, *_):
    for line in f"{category.__name__}: {message}".splitlines():
        print(textwrap.fill(line, WIDTH, subsequent_indent="  "))


def run_python(code, names):
    display = "display.width", 120, "display.max_columns", 20
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(io.StringIO()),  # progress reports
        pd.option_context(*display),
        warnings.catch_warnings(action="always", category=UserWarning),
    ):
        warnings.showwarning = print_warning
        exec(code, names)
    return printed.getvalue()


def run_console(code):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    transcript = ""
    for command in re.findall(r"^\$ (.*)", code, re.MULTILINE):
        done = subprocess.run(
            command, shell=True, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{command} failed: {done.stderr}")
        transcript += f"$ {command}\n{done.stdout}"
    return transcript


def fenced(language, text):
    return "\n".join([f"```{language}", *map(str.rstrip, text.splitlines()), "```\n"])


def refreshed(page, *, save_figures):
    """The text of a page, with the output that its code gives now."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    if "```output\n" not in text and "```console\n" not in text:
        return text

    def run(block):
        if block["language"] == "console":
            return fenced("console", run_console(block["code"]))
        printed = run_python(block["code"], names)
        if save_figures and block["figure"] and plt.get_fignums():
            plt.savefig(page.parent / block["figure"], dpi=90)
        plt.close("all")
        output = "\n" + fenced("output", printed) if printed else ""
        return f"```python\n{block['code']}```\n{output}"

    plt.switch_backend("agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return BLOCK.sub(run, text)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, default=[README, *sorted(DOCS.glob("*.md"))])
    parser.add_argument("--check", action="store_true", help="write nothing")
    args = parser.parse_args()
    for page in map(Path.resolve, args.pages):
        try:
            new = refreshed(page, save_figures=not args.check)
        except Exception as error:
            error.add_note(f"This code is in {page.name}.")
            raise
        if new == page.read_text(encoding="utf-8"):
            continue
        if args.check:
            print(f"The output in {page.name} has changed. To refresh it: python docs/outputs.py")
        else:
            page.write_text(new, encoding="utf-8")
            print(f"Updated {page.name}")


if __name__ == "__main__":
    main()
