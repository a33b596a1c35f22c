import io
import zipfile

import pytest

from comparemodels import InputError
from comparemodels._data import load_series
from comparemodels._data.tables import limits


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(InputError, match=r"huge\.csv: more than the limit of 300,000,000 bytes"):
        load_series(path)


def test_a_small_workbook_that_unpacks_past_the_limit_is_refused(read):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(limits.MOST_UNPACKED_BYTES // 10**6 + 1):
            part.write(bytes(10**6))
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(file.getvalue(), "counts.xlsx")


@pytest.mark.parametrize(
    ("piece", "times", "what"),
    [
        ("\n", limits.MOST_ROWS, "rows"),
        ("1,", limits.MOST_COLUMNS, "columns"),
        ("x", limits.LONGEST_LINE + 1, "characters in a line"),
    ],
)
def test_a_table_past_a_limit_is_refused(read, piece, times, what):
    with pytest.raises(InputError, match=f"limit of .* {what}"):
        read("date,cases\n" + piece * times)


def test_short_rows_under_a_wide_header_count_as_whole_rows(read):
    header = "date,cases" + ",x" * 10_000
    with pytest.raises(InputError, match=r"limit of .* cells"):
        read(header + "\n2021-01-01,1" * 10_000)
