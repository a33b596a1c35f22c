import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._report.tables import columns_of
from comparemodels._report.words import cell_text, listed, number_text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.97123, "0.971"),
        (0.99996, "1.00"),
        (-12345.6, "−12,346"),
        (2.3e-7, "2.30e−7"),
        (float("inf"), "∞"),
        (float("nan"), "–"),
        (None, "–"),
        (pd.NaT, "–"),
        (np.True_, "yes"),
        (np.int64(47_000_000), "47,000,000"),
        (np.datetime64("2021-03-07T00:00:00"), "2021-03-07"),
        (dt.date(2021, 3, 7), "2021-03-07"),
    ],
)
def test_a_cell_reads_as_a_person_would_write_it(value, text):
    assert cell_text(value) == text


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_rounded_number_keeps_three_significant_digits(value):
    read_back = float(number_text(value).replace(",", "").replace("−", "-"))
    assert read_back == pytest.approx(value, rel=0.0051, abs=0)


def test_a_long_list_is_cut_and_counts_the_rest():
    assert [listed("abc"[:n]) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert listed("abcdefg", most=3) == "a, b and 5 more"


def test_whole_numbers_stay_whole_beside_a_missing_one():
    (column,) = columns_of(pd.DataFrame({"Day": [12, None, 1500]}))
    assert column.texts == ["12", "–", "1,500"]
    assert column.keys == ["12", "", "1500"]
