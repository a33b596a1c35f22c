import csv
import io
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._common.csvfile import as_typed, file_name, write_csv


def rows_of(table):
    text = io.StringIO(newline="")
    write_csv(table, text)
    return list(csv.reader(io.StringIO(text.getvalue(), newline="")))


@pytest.mark.parametrize("dtype", [object, "str", "category"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t1", "-1+2"])
def test_text_that_a_spreadsheet_would_run_is_marked_as_text(text, dtype):
    table = pd.DataFrame({text: pd.Series([text, "Kenya"], dtype=dtype)})
    assert rows_of(table) == [[f"'{text}"], [f"'{text}"], ["Kenya"]]
    assert table.iloc[0, 0] == text


def test_negative_numbers_stay_numbers_at_full_precision():
    table = pd.DataFrame({"a": [-0.1 - 0.2], "b": [-3], "c": ["-1.5e-3"], "d": [None]})
    assert rows_of(table)[1] == ["-0.30000000000000004", "-3", "-1.5e-3", ""]


@given(st.text("=+-@'1a ,\"\n\r\té", min_size=1))
def test_any_text_is_read_back_as_it_was_typed(text):
    _, (cell, _) = rows_of(pd.DataFrame({"a": [text], "b": [1]}))
    assert as_typed(cell) == text.replace("\r\n", "\n").replace("\r", "\n")


@given(st.text() | st.sampled_from(["..", "a/../b", "NUL", "con.csv", "x" * 500]))
def test_a_file_name_is_short_plain_and_no_device(text):
    name = file_name(text)
    assert re.fullmatch(r"\w[\w.-]{0,70}", name, re.ASCII)
    assert name.split(".")[0].lower() not in ("nul", "con")


def test_plain_names_stay_and_others_stay_apart():
    assert file_name("slihrd-as-printed") == "slihrd-as-printed"
    assert len({file_name(name) for name in ("a b", "a/b", "a_b", "北京", "上海")}) == 5
