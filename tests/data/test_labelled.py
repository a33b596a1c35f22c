import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from comparemodels import InputError
from comparemodels._data.labelled import read_labelled

LABELS = {"bands": ["0-4", "5-9", "10+"], "years": ["0", "1", "2"], "places": ["Voi", "Lamu", "Ü"]}


@given(
    values=arrays(float, (3, 3), elements=st.integers(0, 9999).map(lambda n: n / 100)),
    labels=st.sampled_from(list(LABELS.values())),
    corner=st.sampled_from(["", "age", None]),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_matrix_reads_back_however_it_was_saved(
    tmp_path_factory, values, labels, corner, separator, encoding
):
    rows = [[f"{v:.2f}".replace(".", "," if separator == ";" else ".") for v in r] for r in values]
    if corner is not None:
        rows = [[corner, *labels], *([name, *row] for name, row in zip(labels, rows, strict=True))]
    path = tmp_path_factory.mktemp("matrix") / "met.csv"
    path.write_bytes("\r\n".join(map(separator.join, rows)).encode(encoding))
    found = read_labelled(path)
    np.testing.assert_array_equal(found.values, values)
    assert found.rows == found.columns == ([] if corner is None else labels)


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "empty"), ("a,b\n", "no numbers"), ("1,2\n3\n4,5", "line 2"), ("1,2\n3,x\n4,5", "'x'")],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "met.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_labelled(tmp_path / "met.csv")
