import re

import numpy as np
import pandas as pd
import pytest

import comparemodels
from comparemodels._data import load_series
from comparemodels._papers.evidence import why_not_kenya
from comparemodels._papers.library import Claim, load_paper
from comparemodels._papers.verdicts import accepted
from comparemodels._results.reproduce import claim_table

# From independent SciPy solutions of the same equations, to the digits given.
COMPUTED = {
    r"Peak of wave \d": "13.1 18.0 18.6 17.1 33.7 14.3 12.9",
    r"(Infected|Susceptible) fraction on 2022-03-13": "0.00255 0.00036",
    r"Peak % infected, lockdown": "27.0 23.2 19.0 9.6 1.24 0.67",
    r"% infected on 8 June": "24.4 23.0 18.5 6.3 1.14 0.15",
    r"Peak % infected, relaxation": "9.6 11.2 13.8 16.4 19.8 22.9",
    r"% infected on 8 August": "7.6 8.9 10.4 11.3 11.6 11.2",
    r"Re after a lockdown with c = 0.4": "1.66",
    r"Transmission rate before the mitigation of wave 6": "0.16597 0.16597",
    r"Rc at the fitted": "1.14353",
    r"Peak of severe cases with no": "337586 163547",
    r"Peak of the exposed": "132487",
    r"Day of the peak of": "199 1243",
    r"Deaths in the fitted model": "350",
    r"Cases by 2020-10-15": "114097",
    r"Deaths by 2020-11-15": "201264",
}
PRCC = {"beta": 0.854, "kappa": -0.705, "gamma3": -0.531, "f": -0.391, "nu": 0.292, "d_a": -0.002}


@pytest.fixture(scope="module")
def claims():
    return claim_table(comparemodels.reproduce())


@pytest.fixture(scope="module")
def on_kenya(shared):
    return claim_table(
        comparemodels.reproduce("ogana-2021,ogana-2025", data=shared / "data/kenya.csv")
    )


def matching(claims, pattern):
    return claims[[bool(re.match(pattern, text)) for text in claims["claim"]]]


def test_every_paper_has_claims_that_are_judged_with_no_data(claims):
    judged = claims[claims["verdict"] != "needs data"]
    assert len(judged) >= 60
    assert judged["paper"].nunique() == 5
    assert judged["computed"].notna().all()
    assert (claims["place"] != "").all()
    assert not claims.duplicated(["paper", "claim"]).any()


@pytest.mark.parametrize(("pattern", "figures"), COMPUTED.items())
def test_computed_values_agree_with_independent_solutions(claims, pattern, figures):
    for computed, text in zip(matching(claims, pattern)["computed"], figures.split(), strict=True):
        assert computed == pytest.approx(float(text), abs=0.6 * 10 ** -len(text.partition(".")[2]))


def test_prcc_agrees_with_a_large_independent_sample_and_only_f_differs(claims):
    rows = matching(claims, "PRCC").set_index("claim").rename(lambda text: text.split()[-1])
    np.testing.assert_allclose(rows.loc[list(PRCC), "computed"], list(PRCC.values()), atol=0.015)
    assert list(rows.index[rows["verdict"] == "differs"]) == ["f"]


def test_known_misprints_differ_and_each_difference_has_a_cause(claims, on_kenya):
    misprints = "Re after a lockdown with c = 0.4|Susceptible fraction held|Masks beat|Rc at"
    assert list(matching(claims, misprints)["verdict"]) == ["differs"] * 4
    for table in (claims, on_kenya):
        assert (table["cause"] != "Not known.").all()
        assert ((table["cause"] == "") == (table["verdict"] == "reproduced")).all()


def test_every_published_figure_stands_in_its_paper(claims, shared):
    for paper, rows in claims.groupby("paper"):
        text = (shared / "papers" / f"{paper}.txt").read_text(encoding="utf-8")
        text = (
            re.sub(r"(?<=\d),(?=\d{3})", "", text)
            .replace(" million", "e6")
            .replace(" thousand", "e3")
        )
        printed = {float(each) for each in re.findall(r"\d+\.?\d*(?:[eE]-?\d+)?", text)}
        assert set(rows["published"].abs()) - printed == set(), paper


def test_no_paper_is_judged_on_our_mended_model():
    modelled = [c for c in load_paper("mbogo-2021-slihrd").claims() if c.measure != "reported"]
    assert {claim.model for claim in modelled} == {"slihrd-as-printed"}


def test_a_bound_that_holds_is_reproduced_and_says_by_how_far(claims):
    (row,) = matching(claims, "Peak of severe cases with no masks").itertuples()
    assert (row.verdict, row.note) == ("reproduced", "The bound holds, and ours is 2.0 times it.")


def test_a_second_reading_is_computed_and_shown_beside_the_first(claims):
    def otherwise(pattern):
        notes = matching(claims, pattern)["otherwise"]
        return np.array([float(note.split(": ")[-1].replace(",", "")) for note in notes])

    assert otherwise("Cases by 2020-10-15|Deaths by 2020-11-15").tolist() == [220, 399]
    peaks = "Peak of .* with theta = 0.3"
    shortfall = 1 - otherwise(peaks) / matching(claims, peaks)["published"]
    assert shortfall.between(0.135, 0.225).all()
    column = "% infected on 8 August"
    np.testing.assert_allclose(otherwise(column), matching(claims, column)["published"], rtol=0.03)


def test_with_no_data_the_claims_that_need_it_say_so(claims):
    waiting = matching(claims, "R²|Estimated|RMSE|Cases reported|Mitigation that")
    assert set(waiting["verdict"]) == {"needs data"}
    assert waiting["computed"].isna().all()


def test_the_real_series_gives_the_independent_figures(on_kenya):
    assert matching(on_kenya, "R².*all waves")["computed"].item() == pytest.approx(0.896, abs=5e-4)
    assert list(matching(on_kenya, "Estimated gamma")["computed"]) == [0.01] * 3
    # The paper leaves open which day is node 1, and that moves these by a few percent.
    objectives = matching(on_kenya, "RMSE sum")["computed"]
    np.testing.assert_allclose(objectives, [0.00247, 0.000572, 0.00119], rtol=0.025)
    assert set(matching(on_kenya, ".* that best fits")["verdict"]) == {"reproduced"}
    # The paper measured these on a series of its own.
    assert list(matching(on_kenya, ".* against positivity")["verdict"]) == ["needs data"] * 32


def test_a_window_that_misses_the_first_cases_cannot_judge_totals(shared):
    result = comparemodels.reproduce("mbogo", data=shared / "data/kenya.csv", start="2020-06-01")
    assert set(matching(claim_table(result), ".* reported by")["verdict"]) == {"needs data"}


def test_only_kenyas_real_series_judges_claims_whatever_a_file_is_called(shared, tmp_path):
    real = pd.read_csv(shared / "data/kenya.csv")[["date", "new_cases"]]
    real.to_csv(tmp_path / "export.csv", index=False)
    real.assign(new_cases=3 * real["new_cases"]).to_csv(tmp_path / "kenya.csv", index=False)
    assert why_not_kenya(load_series(tmp_path / "export.csv")[0]) == ""
    assert "totals" in why_not_kenya(load_series(tmp_path / "kenya.csv")[0])
    assert "Uganda" in why_not_kenya(load_series(shared / "data/jhu", location="Uganda")[0])


def test_the_synthetic_series_judges_nothing_even_after_an_export(cli, tmp_path):
    (tmp_path / "kenya.csv").write_text(cli("data", "kenya-synthetic").stdout)
    assert why_not_kenya(load_series("kenya-synthetic")[0])
    assert why_not_kenya(load_series(tmp_path / "kenya.csv")[0])


@pytest.mark.parametrize(
    ("keys", "inside", "outside"),
    [
        ({}, [98.1, 101.9], [97.9, 102.1]),
        ({"tolerance": 5.0}, [95, 105], [94.9, 105.1]),
        ({"relation": "over"}, [100.1, 900], [100, 99]),
        ({"relation": "under"}, [0, 99.9], [101, 100]),
    ],
)
def test_a_tolerance_accepts_only_what_it_says(keys, inside, outside):
    _, low, high = accepted(Claim(published=100, **keys))
    assert [low <= value <= high for value in inside + outside] == [True, True, False, False]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--paper", "smith"], "Unknown paper 'smith'"),
        (["--paper", "ogana"], "could be any of"),
        (["--location", "Kenya"], "need --data"),
        (["--periods", "2020-04-08"], "need --data"),
        (["--tested", "many"], "whole number"),
    ],
)
def test_a_mistaken_flag_gets_one_message(cli, tmp_path, flags, cause):
    outcome = cli("reproduce", *flags, "--out", tmp_path)
    assert outcome.status == 2
    assert cause in outcome.stderr


def test_the_command_writes_the_claims_and_draws_the_figures(cli, tmp_path):
    outcome = cli("reproduce", "--paper", "preprint", "--out", tmp_path)
    assert outcome.status == 0, outcome.stderr
    table = pd.read_csv(tmp_path / "claims.csv")
    assert {"paper", "place", "claim", "published", "computed", "verdict"} <= set(table)
    assert (tmp_path / "paper/figures/ogana-2024-multiwave-preprint-1.pdf").exists()
    np.testing.assert_allclose(comparemodels.rerun(tmp_path)["computed"], table["computed"])
