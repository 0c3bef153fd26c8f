"""Generated tables come back to the last bit."""

import gzip

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

SPELLINGS = [repr, "{:.17e}".format, lambda x: f"{x:.17E}".replace("E", "D")]
FILLERS = ["", "", "", "\n", "  \n", "# checkpoint: 1, 2; 3\n"]


@settings(max_examples=200)
@given(
    values=arrays(float, st.tuples(st.integers(1, 6), st.integers(1, 4))),
    marks=st.sampled_from([" .", "\t.", ",.", ";.", " ,", "\t,", ";,"]),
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
    if header is None and width == 1 and decimal == ",":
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
