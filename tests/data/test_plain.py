"""The quick way to read a long file must give what the careful way does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels import InputError
from comparemodels._data import Reading
from comparemodels._data.tables import plain, table_from_bytes

CELLS = st.sampled_from(
    [
        "1",
        "2.5",
        "",
        "NA",
        "x y",
        '"01"',
        '""',
        '"a,b"',
        '"a""b"',
        'a"',
        '"a"b',
        " 3",
        "3 ",
        "é",
        '" "',
    ]
)
USUAL = st.sampled_from(["1", "2.5", '"01"', "x y", ""])
ROWS = st.lists(st.lists(USUAL, min_size=3, max_size=3) | st.lists(CELLS, max_size=4), max_size=4)


def read(raw, least_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain, "LEAST_BYTES", least_bytes)
        try:
            table = table_from_bytes(raw, "file", Reading(), keep=lambda _: [2, 0])
        except InputError as fault:
            return str(fault)
    return table.header, table.cells.tolist(), table.lines.tolist()


@given(ROWS, st.sampled_from(["\n", "\r\n", "\r"]), st.booleans())
def test_both_ways_give_the_same_cells_lines_and_faults(rows, newline, ends_whole):
    lines = ["date,cases,place", "2024-01-01,4,here", *map(",".join, rows)]
    raw = (newline.join(lines) + newline * ends_whole).encode()
    assert read(raw, 0) == read(raw, np.inf)


def test_a_file_as_r_writes_it_takes_the_quick_way():
    raw = b'"date","place"\n' + b'2024-01-01,"01"\n' * 2000
    assert plain.plain_cells(raw, 2, [0, 1]).tolist() == [["2024-01-01", "01"]] * 2000
