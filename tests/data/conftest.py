import pytest

from comparemodels._data import load_series


@pytest.fixture(autouse=True)
def _no_downloads(monkeypatch):
    """An address that opens no socket, unless a test puts its own loopback server here."""
    monkeypatch.setenv("COMPAREMODELS_DATA_URL", "file:///downloads-are-off")


@pytest.fixture
def read(tmp_path):
    """The one series in a file with this content. Unknown keywords are `reading` settings."""

    def read(content, name="counts.csv", location=None, start=None, end=None, **reading):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        [series] = load_series(path, location=location, start=start, end=end, reading=reading)
        return series

    return read


@pytest.fixture(scope="session")
def values():
    """A column at the series' own step, with None for what is missing."""

    def values(series, name="cases"):
        found = series.observe([name], series.step).values[name]
        return [None if value != value else value for value in found.tolist()]

    return values
