"""Downloads, from a server on loopback that holds small made-up files in the publishers' forms."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from comparemodels import InputError
from comparemodels._data import download, load_series

WIDE = "Province/State,Country/Region,Lat,Long,3/11/20,3/12/20,3/13/20\n,Peru,0,0,1,1,1\n"
CASES = "time_series_covid19_confirmed_global.csv"
TESTING = "covid-testing-all-observations.csv"
FILES = {
    CASES: WIDE + "North,Kenya,0,0,1,3,7\nSouth,Kenya,0,0,0,2,3\n",
    "time_series_covid19_deaths_global.csv": WIDE + ",Kenya,0,0,0,0,1\n",
    "time_series_covid19_recovered_global.csv": WIDE + ",Kenya,0,0,0,0,0\n",
    "UID_ISO_FIPS_LookUp_Table.csv": (
        "iso2,iso3,Admin2,Province_State,Country_Region,Population\n"
        "KE,KEN,,North,Kenya,400\nKE,KEN,,,Kenya,1000\nPE,PER,,,Peru,2000\n"
    ),
    TESTING: (
        "Entity,Date,ISO code,Notes,Cumulative total,Short-term positive rate\n"
        "Kenya - people tested,2020-03-12,KEN,,10,0.9\n"
        'Kenya - tests performed,2020-03-12,KEN,"two\nlines",10,0.1\n'
        "Kenya - tests performed,2020-03-13,KEN,,30,0.2\n"
    ),
}


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rsplit("/", 1)[-1]
        self.server.asked.append(name)
        waiting = self.server.faults.get(name)
        fault, body = waiting.pop(0) if waiting else None, FILES[name].encode()
        if fault in (404, 503):
            return self.send_error(fault)
        if fault == "page":
            body = b"<!DOCTYPE html>\n<html><body>Please sign in</body></html>"
        if fault == "cut at a row":
            body = body[: body.rindex(b"\n", 0, body.index(b",Kenya,")) + 1]
        self.send_response(200)
        if fault not in ("cut, with no length", "cut at a row"):
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:-5] if fault in ("cut", "cut, with no length", "stall") else body)
        return self.server.closing.wait(5) if fault == "stall" else None

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.asked, server.faults, server.closing = [], {}, threading.Event()
        server.cache = tmp_path / "cache" / "data"
        monkeypatch.setenv("COMPAREMODELS_DATA_URL", f"http://127.0.0.1:{server.server_port}/m/")
        monkeypatch.setenv("COMPAREMODELS_CACHE", str(server.cache.parent))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


def test_a_country_comes_with_population_positivity_and_credit(mirror, values):
    [series] = load_series("kenya")
    assert (series.location, series.population, values(series)) == ("Kenya", 1000, [1, 4, 5])
    assert values(series, "positivity") == [None, 0.1, 0.2]
    assert all(part in series.credit for part in ("JHU CSSE", "Our World in Data", "CC BY 4.0"))


def test_each_file_is_asked_for_once_and_then_serves_every_country(mirror):
    load_series("KE")
    [peru] = load_series("Peru")
    assert sorted(mirror.asked) == sorted(FILES)
    assert "positivity" not in peru.names
    assert len(load_series("jhu", location="all")) == 2


def test_a_mistyped_name_downloads_nothing(mirror):
    with pytest.raises(InputError):
        load_series("kenia")
    assert not mirror.asked


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (404, "status 404"),
        (503, "status 503"),
        ("cut", "was cut"),
        ("cut, with no length", "cut short"),
        ("page", "web page"),
        ("stall", "timed out"),
    ],
)
def test_a_failure_is_explained_and_leaves_no_file(mirror, monkeypatch, values, fault, cause):
    mirror.faults[CASES] = [fault] * download.ATTEMPTS
    with monkeypatch.context() as patch:
        if fault == "stall":
            patch.setattr(download, "SECONDS_OF_SILENCE", 0.2)
        with pytest.raises(InputError, match=f"Cannot download .*{CASES}: .*{cause}"):
            load_series("kenya")
    assert not list(mirror.cache.iterdir())
    mirror.faults.clear()
    assert values(load_series("kenya")[0]) == [1, 4, 5]


def test_one_cut_transfer_is_tried_again(mirror, values):
    mirror.faults[CASES] = ["cut"]
    assert values(load_series("kenya")[0]) == [1, 4, 5]


@pytest.mark.parametrize("name", list(FILES)[:4])
def test_a_file_cut_at_the_end_of_a_row_is_fetched_again(mirror, values, name):
    mirror.faults[name] = ["cut at a row"]
    [series] = load_series("kenya")
    assert (series.population, values(series)) == (1000, [1, 4, 5])
    assert {"deaths", "recovered"} < set(series.names)
    assert series.downloaded


def test_a_file_that_keeps_coming_short_is_never_cached(mirror, values):
    mirror.faults[CASES] = ["cut at a row"] * 2
    with pytest.raises(InputError, match="lacks places"):
        load_series("peru")
    assert not (mirror.cache / CASES).exists()
    assert values(load_series("kenya")[0]) == [1, 4, 5]


def test_a_damaged_cache_is_fetched_again(mirror, values):
    load_series("kenya")
    (mirror.cache / CASES).write_text(FILES[CASES].replace("7", "9"))
    assert values(load_series("kenya")[0]) == [1, 4, 5]
    assert mirror.asked.count(CASES) == 2


def test_without_the_testing_file_the_counts_still_come(mirror):
    mirror.faults[TESTING] = [404]
    [series] = load_series("kenya")
    assert "positivity" not in series.names
    assert "status 404" in series.understood[-1]


def test_a_transfer_past_the_size_limit_is_stopped(mirror, monkeypatch):
    monkeypatch.setattr(download, "MOST_BYTES", 50)
    with pytest.raises(InputError, match="larger than the limit"):
        load_series("kenya")
