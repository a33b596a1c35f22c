import pytest

import comparemodels
from comparemodels._calibration import load_study
from comparemodels._papers.library import load_paper, paper_names


@pytest.mark.parametrize("paper", paper_names())
def test_each_paper_has_a_study_of_its_own_model(paper):
    study = load_study(paper)
    assert [model.name for model in study.load_models()] == [load_paper(paper).model]
    assert study.protocol == "own"


@pytest.mark.parametrize("paper", ["ogana-2021-first-wave", "mbogo-2021-slihrd"])
def test_a_papers_study_fits_kenya_better_than_its_published_values(shared, paper):
    own, published = (
        comparemodels.compare(
            paper, data=shared / "data/kenya.csv", population=47e6, protocol=protocol, workers=1
        )
        for protocol in ("own", "published")
    )
    assert own["converged"].all()
    assert (own["r2"] > published["r2"]).all()
