"""Generated tables come back to the last bit, through the fast path and through the slow one."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from xerr._readers import compression
from xerr._readers.rows import fast_path

pytestmark = pytest.mark.filterwarnings("ignore:.*(far from the rest|among its other values)")

SPELLINGS = [repr, "{:.17e}".format, lambda x: f"{x:.17E}".replace("E", "D")]
FILLERS = ["", "", "", "\n", "  \n", "# checkpoint: 1, 2; 3\n"]
MARKS = [" .", "\t.", ",.", ";.", " ,", "\t,", ";,"]  # a delimiter and a decimal mark


@settings(max_examples=200)
@given(
    values=arrays(float, st.tuples(st.integers(1, 6), st.integers(1, 4))),
    marks=st.sampled_from(MARKS),
    spell=st.sampled_from(SPELLINGS),
    header=st.sampled_from([None, "", "# ", "A title\n\n"]),
    fillers=st.lists(st.sampled_from(FILLERS), min_size=6, max_size=6),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_round_trip(read, values, marks, spell, header, fillers, newline, encoding, pack):
    delimiter, decimal = marks
    width = values.shape[1]
    if header is None and decimal == "," and (width == 1 or not np.isfinite(values).all()):
        header = ""  # or 1,5 would be ambiguous
    names = [f"{'col' if header is None else 'x'}{i}" for i in range(width)]
    text = "" if header is None else header + delimiter.join(names) + "\n"
    for row, filler in zip(values.tolist(), fillers, strict=False):
        text += delimiter.join(spell(x).replace(".", decimal) for x in row) + "\n" + filler

    result = read(pack(text.replace("\n", newline).encode(encoding)))
    np.testing.assert_equal(result, dict(zip(names, values.T.tolist(), strict=True)))


def test_random_bit_patterns(read):
    values = np.random.default_rng(1).integers(0, 2**64, 20_000, dtype=np.uint64).view(float)
    values = values[np.isfinite(values)].tolist()
    text = "x\n" + "".join(f"{value!r}\n" for value in values)
    assert read(text) == read(text.replace(".", ",")) == {"x": values}


def test_the_fast_path_reads_what_the_slow_one_does(read):
    took_fast_path, fold = [], fast_path.Fold

    @settings(max_examples=150)
    @given(
        seed=st.integers(0, 2**32),
        width=st.integers(2, 4),
        marks=st.sampled_from([*MARKS, *MARKS[:4], "|."]),
        form=st.sampled_from(["{:.6f}", "{:14.3f}", "{:+.8E}", "{:.0f}", "{:.9g}", "{!r}"]),
        style=st.sampled_from([*["plain"] * 6, "quoted", "Fortran", "grouped", "trailing", "text"]),
        header=st.sampled_from([None, "", "# ", "A title\n\n"]),
        gaps=st.dictionaries(
            st.integers(0, 99), st.sampled_from(["nan", "NA", "---", "M", "-999"]), max_size=3
        ),
        fillers=st.dictionaries(st.integers(0, 99), st.sampled_from(FILLERS), max_size=2),
        newline=st.sampled_from(["\n", "\n", "\r\n", "\r"]),
        encoding=st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"]),
        pack=st.sampled_from([bytes, gzip.compress]),
    )
    def check(seed, width, marks, form, style, header, gaps, fillers, newline, encoding, pack):
        delimiter, decimal = marks
        rng = np.random.default_rng(seed)
        values = rng.normal(size=(100, width)) * 10.0 ** rng.integers(-3, 9, width) + 1e4
        form = "{:_.2f}" if style == "grouped" else form
        cells = [[form.format(x) for x in row] for row in values.tolist()]
        columns = np.array([[float(cell) for cell in row] for row in cells]).T.tolist()
        for row, gap in gaps.items():
            cells[row][-1], columns[-1][row] = gap, np.nan

        def spell(cell):
            cell = cell.replace(".", decimal).replace("_", "." if decimal == "," else "'")
            cell = cell.replace("E", "D") if style == "Fortran" else cell
            return f'"{cell}"' if style == "quoted" else cell

        end = {"trailing": [""], "text": ["ok"]}.get(style, [])
        columns += [["ok"] * 100] * (style == "text")
        names = [f"{'col' if header is None else 'x'}{i}" for i in range(len(columns))]
        text = "" if header is None else header + delimiter.join(names) + "\n"
        for i, row in enumerate(cells):
            text += delimiter.join([*map(spell, row), *end]) + "\n" + fillers.get(i, "")
        content = pack(text.replace("\n", newline).encode(encoding))
        options = {"missing": ["M", -999], "delimiter": "|" if delimiter == "|" else None}
        options["decimal"] = decimal if "," in marks else None

        slow, folds = read(content, **options), []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(compression, "PIECE", len(text) // 4)
            patch.setattr(fast_path, "_MARGIN", 4)
            patch.setattr(fast_path, "Fold", lambda *args: folds.append(args) or fold(*args))
            fast = read(content, **options)
        took_fast_path.append(bool(folds))
        np.testing.assert_equal(slow, dict(zip(names, columns, strict=True)))
        np.testing.assert_equal(fast, slow)

    check()
    assert np.mean(took_fast_path) > 0.2
