"""The table reader on generated files."""

import csv
import datetime as dt
import io
import itertools
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels import InputError
from comparemodels._data import load_many

SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d %b %Y", "%B %d, %Y"]
PIECES = [
    *("date", "week", "year", "cases", "total deaths", "country", "value", "variable", "Total"),
    *("Province/State", "population", "positivity", "2021-03-11", "2021-03-12", "2021-03-13"),
    *("1/2/21", "2021-W53", "2021", "1", "0", "-4", "1.234", "1,5", "1e400", "5%", "", "NA", '"'),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "table.csv"


@given(
    counts=st.lists(st.integers(100, 10**8), min_size=14, max_size=40),
    first=st.dates(dt.date(1970, 1, 1), dt.date(2060, 1, 1)),
    spelling=st.sampled_from(SPELLINGS),
    separator=st.sampled_from(",;\t|"),
    thousands=st.sampled_from(["", ",", " ", "'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    cumulative=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_counts_come_back_however_they_were_written(
    path, values, counts, first, spelling, separator, thousands, encoding, cumulative, random
):
    counts = [100, *counts]
    rows = [
        [(first + dt.timedelta(n)).strftime(spelling), f"{count:,}".replace(",", thousands)]
        for n, count in enumerate(itertools.accumulate(counts) if cumulative else counts)
    ]
    random.shuffle(rows)
    text = io.StringIO()
    header = ["Date", "Cas cumulés" if cumulative else "New cases"]
    csv.writer(text, delimiter=separator).writerows([["Résumé"], header, *rows])
    path.write_bytes(text.getvalue().encode(encoding))
    [series], _ = load_many(path, reading={"as_reported": True})
    assert (series.first_date, values(series)) == (first, counts)


def read_or_refuse(path, content):
    path.write_bytes(content)
    with suppress(InputError):
        for series in load_many(path, location="all")[0]:
            for name, column in series.observe(series.names, series.step).values.items():
                assert series.kinds[name] == "level" or not (column < 0).any()


@given(st.lists(st.lists(st.sampled_from(PIECES), min_size=2, max_size=5), max_size=6))
def test_any_table_is_read_or_refused_with_a_message(path, rows):
    read_or_refuse(path, "\n".join(map(",".join, rows)).encode())


@given(st.binary(max_size=200))
def test_any_bytes_below_a_header_are_read_or_refused_with_a_message(path, content):
    read_or_refuse(path, b"date,cases\n2021-03-11," + content)
