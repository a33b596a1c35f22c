"""However a table was saved, it reads like the clean one."""

import datetime as dt
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from comparemodels import InputError
from comparemodels._data import load_many, load_series

CASES = [950, 1234, 987, 12345]
DAYS = [dt.date(2021, 3, 11) + dt.timedelta(n) for n in range(4)]
CLEAN = "date,cases\n" + "".join(f"{day},{count}\n" for day, count in zip(DAYS, CASES, strict=True))


def rows(template, header="date,cases"):
    return "\n".join([header, *map(template, DAYS, CASES)]) + "\n"


def across(*lines):
    return "\n".join(lines).format(dates=",".join(map(str, DAYS)), cases=",".join(map(str, CASES)))


SAVED_OTHERWISE = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252 title": f"Données\n\n{CLEAN}".encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "Parquet": pd.DataFrame({"date": DAYS, "cases": CASES}).to_parquet(),
    "Parquet, by time stamps": pd.DataFrame({"cases": CASES}, pd.to_datetime(DAYS)).to_parquet(),
    "no header": CLEAN.removeprefix("date,cases\n"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title with a stray quotation mark": f'"Daily" cases, by date\n{CLEAN}',
    "export details": f"Exported,2024-01-31\nDate range,all\nRows,4\n\n{CLEAN}",
    "comment lines": f"# date of report, and cases on it\n# 2021\n{CLEAN}",
    "units": CLEAN.replace("cases\n", "cases\nday,people\n"),
    "empty rows": CLEAN.replace("\n2021-03-13", "\n,\n  \n2021-03-13"),
    "header repeated": CLEAN.replace("\n2021-03-13", "\ndate,cases\n2021-03-13"),
    "totals row": f"{CLEAN}Grand total,15516\n",
    "unlabelled totals row": f"{CLEAN},15516\n",
    "totals row first": CLEAN.replace("cases\n", "cases\nTotal,15516\n"),
    "footnote": f"{CLEAN}\nSource: ministry, county offices, laboratories\n",
    "newest first": "date,cases\n" + "\n".join(CLEAN.split()[:0:-1]),
    "a row twice": f"{CLEAN}2021-03-12,1234\n",
    "row numbers": rows(lambda d, c: f"{d.day},{d},{c}", ",date,cases"),
    "thousands commas": rows(lambda d, c: f'{d},"{c:,}"'),
    "thousands points": rows(lambda d, c: f"{d};{c:,}".replace(",", "."), "date;cases"),
    "thousands spaces": rows(lambda d, c: f"{d},{c:_}".replace("_", "\u202f")),
    "decimal commas": rows(lambda d, c: f"{d};{c},0", "date;cases"),
    "day first": rows(lambda d, c: f"{d:%d/%m/%Y},{c}"),
    "month first, short year": rows(lambda d, c: f"{d.month}/{d.day}/{d:%y},{c}"),
    "day first, short year": rows(lambda d, c: f"{d:%d-%m-%y},{c}"),
    "year first, short year": rows(lambda d, c: f"{d:%y/%m/%d},{c}"),
    "month names": rows(lambda d, c: f'"Thursday, March {d.day}th, 2021",{c}'),
    "spreadsheet month names": rows(lambda d, c: f"{d.day}-Mar-21,{c}"),
    "SAS dates": rows(lambda d, c: f"{d.day}MAR2021,{c}"),
    "French": rows(lambda d, c: f"{d.day} mars 2021;{c}", "Date;Nouveaux cas"),
    "compact dates": rows(lambda d, c: f"{d:%Y%m%d},{c}"),
    "timestamps": rows(lambda d, c: f"{d}T23:30:00.000-05:00,{c}"),
    "serial numbers": rows(lambda d, c: f"{44255 + d.day},{c}"),
    "year, month and day": rows(lambda d, c: f"2021,3,{d.day},{c}", "Year,Month,Day,Cases"),
    "day numbers beside dates": rows(lambda d, c: f"{d.day},{d},{c}", "day,when,cases"),
    "camel case": rows(lambda d, c: f"{d},{c}", "date,newCasesByPublishDate"),
    "cases per day": rows(lambda d, c: f"{d},{c}", "Report date,Cases per day"),
    "a mean beside the counts": rows(lambda d, c: f"{d},{c},1", "Date,Cases,7-day mean"),
    "a plain count": rows(lambda d, c: f"{d},{c}", "Date,Count"),
    "two header rows": rows(lambda d, c: f"{d},{c},0", "Date,Cases,Deaths\n,New,New"),
    "group names": rows(lambda d, c: f"{d},{c},0", ",Cases,Deaths\ndate,new,new"),
    "stacked": rows(lambda d, c: f"{d},cases,{c}\n{d},deaths,0", "date,indicator,value"),
    "a row per measure": across("what,{dates},Total", "Cases,{cases},15516", "Deaths,0,0,0,0,0"),
    "a row per place": across("Counts", "ward,{dates}", "North,{cases}", "Total,{cases}"),
}


@pytest.mark.parametrize("how", SAVED_OTHERWISE)
def test_a_table_reads_like_the_clean_one(read, values, how):
    series = read(SAVED_OTHERWISE[how])
    assert (series.first_date, values(series)) == (DAYS[0], CASES)


REFUSED = {
    "date,cases\n01/02/2021,5\n02/02/2021,6\n": r"line 2, column 'date': '01/02/2021' could be day",
    CLEAN.replace("987", "many"): r"line 4, column 'cases': 'many' is not a usable number",
    CLEAN.replace("987", "inf"): r"line 4, column 'cases': 'inf'",
    CLEAN.replace("987", "98²"): r"line 4, column 'cases'",
    CLEAN.replace("987", "1,987"): r"line 4: 3 cells, but the header has 2",
    CLEAN.replace("987", '"987'): r"line 4: a quotation mark",
    CLEAN.replace("03-13", "02-30"): r"line 4, column 'date': '2021-02-30' is not a date",
    CLEAN.replace("2021-03-13", ""): r"line 4, column 'date': the date is missing",
    CLEAN.replace("2021-03-14", "2012-03-14"): r"no row from 2012-03-14 to 2021-03-11",
    f"{CLEAN}2021-03-12,7\n": r"line 6, .*03-12 is given twice, with '7' here and '1234' on line 3",
    "date,cases\n2021-03-11,12\n2021-03-12,12.143\n": r"line 3, .*'12.143' could .* --decimal",
    "date,cases,cases\n2021-03-11,1,2\n": r"line 1: .* could each be cases",
    "date,positivity\n2021-03-11,140\n": r"line 2, column 'positivity': '140' is outside",
    "age,cases\n30,3\n40,8\n": r"line 1: no column holds dates",
    "date,deaths today\n2021-03-11,few\n": r"no column holds counts",
    "date,country,cases\n2021-03-11,Peru,1\n2021-03-12,,1\n": r"line 3, .*location is missing",
    "date,cases\n13/01/21,4\n01/14/21,5\n15/01/21,5\n": r"line 3, .*order of the others",
    "date,cases\n": r"no rows of data",
    "2021-03-11,a\n2021-03-12,b\n": r"line 1: no header",
    "\n": r"empty",
    "<!DOCTYPE html><p>Not found": r"web page",
    "PK\x03\x04 not a workbook": r"not a readable .xlsx",
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.items(), ids=REFUSED.values())
def test_a_refusal_names_the_file_the_place_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"counts\.csv.*{cause}"):
        read(content)


def test_flags_settle_what_is_ambiguous(read, values):
    dates = "date,cases\n01/02/2021,5\n02/02/2021,6\n"
    assert read(dates, date_order="dmy").first_date == dt.date(2021, 2, 1)
    numbers = "date,cases\n2021-03-11,12\n2021-03-12,12.143\n"
    assert values(read(numbers, decimal=",")) == [12, 12143]
    assert values(read(numbers, decimal=".")) == [12, 12.143]
    numbered = read("day,cases\n1,3\n2,8\n4,5\n", first_date="1978-01-22")
    assert (numbered.first_date, values(numbered)) == (dt.date(1978, 1, 22), [3, 8, None, 5])


def test_flags_name_columns_in_any_language_and_encoding(read, values):
    content = "Дата;Область;Случаи\n2021-03-11;Киев;4\n".encode("cp1251")
    columns = {"date": "дата", "location": "Область", "cases": "Случаи"}
    series = read(content, encoding="cp1251", columns=columns)
    assert (series.location, values(series)) == ("Киев", [4])
    assert "Windows-1252" in read(content).understood[0]


def test_a_mistyped_setting_or_column_gets_the_nearest_name(read):
    with pytest.raises(InputError, match="Did you mean 'date_order'"):
        read(CLEAN, dateorder="dmy")
    with pytest.raises(InputError, match="Did you mean 'cases'"):
        read(CLEAN, columns={"deaths": "casses"})


@pytest.mark.parametrize(
    ("content", "settings", "first_day"),
    [
        ("week,cases\n2020-W53,4\n2021-W01,6\n", {}, dt.date.fromisocalendar(2020, 53, 1)),
        ("year,week,cases\n2020,53,4\n2021,1,6\n", {}, dt.date.fromisocalendar(2020, 53, 1)),
        ("Year,Week,Cases\n2021,W1,4\n,W2,6\nTotal,3,10\n", {}, dt.date(2021, 1, 4)),
        ("year_week,cases\n2021-09,4\n2021-10,6\n", {}, dt.date.fromisocalendar(2021, 9, 1)),
        # The CDC's calendar has week 53 of 2014, which ISO lacks, begin on 28 December.
        ("epiweek,cases\n201453,4\n201501,6\n", {}, dt.date(2014, 12, 28)),
        ("MMWR year,MMWR week,cases\n2021,1,4\n2021,2,6\n", {}, dt.date(2021, 1, 3)),
        ("week,cases\n2021W1,4\n2021W2,6\n", {"week_system": "mmwr"}, dt.date(2021, 1, 3)),
        ("week ending,cases\n2021-01-09,4\n2021-01-16,6\n", {}, dt.date(2021, 1, 3)),
        ("week_start,cases\n2021-01-03,4\n2021-01-10,6\n", {}, dt.date(2021, 1, 3)),
        ("date,cases\n2021-01-04,4\n2021-01-11,6\n", {}, dt.date(2021, 1, 4)),
        ("date,cases\n2021-01-10,4\n2021-01-17,6\n", {}, dt.date(2021, 1, 4)),
        ("date,cases\n2021-01-10,4\n2021-01-17,6\n", {"week_date": "start"}, dt.date(2021, 1, 10)),
    ],
)
def test_weekly_rows_keep_their_own_weeks(read, values, content, settings, first_day):
    series = read(content, **settings)
    assert (series.step, series.first_date, values(series)) == ("week", first_day, [4, 6])


def daily(**columns):
    length = len(next(iter(columns.values())))
    return pd.DataFrame({"date": pd.date_range("2021-03-01", periods=length), **columns})


def test_running_totals_are_told_from_new_counts(read, values):
    new = [3, 9, 4, 12, 6] * 5
    totals = pd.Series(new).cumsum()
    for heading in ("cases", "Total cases", "cum_cases", "Cases to date"):
        assert values(read(daily(**{heading: totals}).to_csv(index=False))) == new
    assert values(read(daily(total_cases=new).to_csv(index=False))) == new
    assert values(read(daily(cases=range(1, 40)).to_csv(index=False))) == list(range(1, 40))

    short = daily(cases=totals[:12]).to_csv(index=False)
    assert "--counts cases" in read(short).warnings_of(["cases"])[0]
    assert values(read(short, cumulative="cases")) == new[:12]
    assert values(read(short, counts="cases")) == list(totals[:12])


@pytest.mark.parametrize(
    "counts",
    [
        [100] * 21 + [900] + [100] * 8,
        [100] * 10 + [150] * 10 + [200] * 10,
        [100, 101] * 9 + [200] * 6,
        np.round(3 * 1.2 ** np.arange(40)).tolist(),
        np.round(500 * np.exp(-(((np.arange(40) - 32) / 12) ** 2))).tolist(),
    ],
)
def test_counts_with_no_noise_are_no_running_total(read, values, counts):
    assert values(read(daily(cases=counts).to_csv(index=False), start="2021-03-01")) == counts


def test_any_numeric_column_is_a_target_of_its_own_kind(read, values):
    frame = daily(cases=[1, 2], in_bed=[5, 3], admissions=[2, 0], away=[9, 4], remark=["a", "b"])
    frame["Positive (%)"], frame["share"] = [0.5, 12], ["5%", "10 %"]
    series = read(frame.to_csv(index=False), levels="away")
    assert series.kinds == {
        **dict.fromkeys(["cases", "admissions"], "count"),
        **dict.fromkeys(["in_bed", "away"], "level"),
        **dict.fromkeys(["positivity", "share"], "rate"),
    }
    assert values(series, "positivity") == [0.005, 0.12]
    assert values(series, "share") == [0.05, 0.1]


def test_a_second_column_that_could_be_cases_keeps_its_own_name(read, values):
    series = read(daily(Positives=[7, 6], Cases=[4, 3]).to_csv(index=False))
    assert (values(series), values(series, "positives")) == ([4, 3], [7, 6])


def test_a_compartments_symbol_keeps_its_case(read):
    assert read(daily(I=[4, 3], Is=[2, 1]).to_csv(index=False)).names == ("I", "Is")


def test_a_word_in_a_column_of_no_known_use_costs_only_that_column(read):
    series = read(daily(cases=[1, 2, 3], staff=[4, "closed", 5]).to_csv(index=False))
    assert series.names == ("cases",)
    assert any("line 3, column 'staff'" in note for note in series.understood)


def test_a_column_for_each_place(read, values):
    countries = daily(Kenya=[1, 2], Uganda=[3, 4], Remarks=["", "late"]).to_csv(index=False)
    assert values(read(countries, "deaths.csv", location="UG"), "deaths") == [3, 4]
    wards = daily(North=[1, 2], South=[3, 4]).to_csv(index=False)
    assert values(read(wards, location="south")) == [3, 4]


def test_counties_of_one_country_are_locations(read, values):
    content = "date,country,county,cases\n2021-03-11,Kenya,Meru,1\n2021-03-11,Kenya,Embu,2\n"
    assert values(read(content, location="embu")) == [2]


def test_one_place_typed_two_ways_is_one_place(read, values):
    names = ["Côte d'Ivoire", "CO\u0302TE D’IVOIRE.", "Côte d'Ivoire"]
    series = read(daily(country=names, cases=[1, 2, 1]).to_csv(index=False))
    assert (series.location, values(series)) == (names[0], [1, 2, 1])


def test_a_bad_cell_refuses_only_its_own_location(tmp_path):
    path = tmp_path / "two.csv"
    path.write_text("date,place,cases\n2021-03-11,A,1\n2021-03-11,B,lots\n2021-03-12,B,2\n")
    found, refused = load_many(path, location="all")
    assert [series.location for series in found] == ["A"]
    assert "line 3" in refused["B"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
        sheet["C4"].number_format = "0.0%"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_workbook_gives_its_one_table_or_asks_for_the_sheet(read, values):
    table = [
        ["Report"],
        [],
        ["Date", "Cases", "Positivity %", "Level"],
        [DAYS[0], 950, 0.004, 1.234],
    ]
    table.append([DAYS[1], 1234, 0.5, 2.345])
    series = read(workbook(About=[["Made by", "the ministry"]], Daily=table), "counts.xlsx")
    assert values(series) == CASES[:2]
    assert values(series, "positivity")[0] == pytest.approx(0.004)
    assert values(series, "level") == [1.234, 2.345]

    twice = workbook(First=table, Second=table[:4])
    assert values(read(twice, "counts.xlsx", sheet="second")) == CASES[:1]
    with pytest.raises(InputError, match=r"'First', 'Again' each hold .* --sheet"):
        read(workbook(First=table, Again=table), "counts.xlsx")


def test_pandas_objects_are_tables(values):
    frame = daily(cases=CASES)
    for given in (frame, frame.set_index("date"), pd.Series(CASES, frame["date"].to_numpy())):
        assert values(load_series(given)[0]) == CASES
    weeks = pd.Series(CASES, pd.period_range("2021-01-03", periods=4, freq="W-SAT"))
    assert load_series(weeks)[0].first_date == dt.date(2021, 1, 3)
