import io
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import comparemodels as cm
from comparemodels import plot

PLOTS = {
    "compare": ["fit", "residuals", "transmission", "rt", "parameters"],
    "compare-many": ["scores", "ranks"],
    "simulate": ["trajectory"],
    "scenarios": ["across_models"],
    "waves": ["wave_fit", "wave_transmission"],
    "sensitivity": ["tornado"],
    "backtest": ["skill", "skill_by_horizon"],
    "forecast": ["fan"],
    "reproduce": ["claims"],
}


def new_axes():
    return Figure().add_subplot()


def svg_of(ax):
    drawn = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(drawn, format="svg")
    return drawn.getvalue()


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in PLOTS for name in PLOTS[k]])
def test_a_plot_draws_on_the_given_axes_and_leaves_the_style_alone(run_of, kind, name):
    result, ax = xr.load_dataset(run_of(kind) / "results.nc"), new_axes()
    mpl.get_backend()  # reading the settings would otherwise choose one
    style, untouched = mpl.rcParams.copy(), result.copy(deep=True)
    assert getattr(plot, name)(result, ax) is ax
    assert ax.has_data()
    assert ("Synthetic data" in svg_of(ax)) == bool(result.attrs["synthetic"])
    assert mpl.rcParams == style
    assert result.identical(untouched)


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in PLOTS for name in PLOTS[k]])
def test_a_selection_is_drawn_as_if_made_with_a_list_or_else_refused(run_of, kind, name):
    result = xr.load_dataset(run_of(kind) / "results.nc")
    for dim in result.dims:
        for drop in (False, True):
            try:
                ax = getattr(plot, name)(result.isel({dim: 0}, drop=drop), new_axes())
            except cm.InputError:
                needs_the_baseline = (name, dim) == ("skill_by_horizon", "model")
                assert drop or needs_the_baseline or dim not in ("model", "location", "target")
                continue
            if dim in result.coords and not drop:
                listed = getattr(plot, name)(result.isel({dim: [0]}), new_axes())
                np.testing.assert_equal(*([e.get_ydata() for e in a.lines] for a in (ax, listed)))


def test_a_plot_of_one_model_has_no_warning_about_another(run_of):
    result = xr.load_dataset(run_of("compare") / "results.nc")
    result["converged"][:] = [[True, False]]
    assert "converged" in plot.rt(result, new_axes()).get_title("right")
    assert "converged" not in plot.rt(result, new_axes(), models="sird").get_title("right")


def test_the_fit_shows_the_numbers_in_the_result(run_of):
    result = xr.load_dataset(run_of("compare") / "results.nc").isel(location=0)
    ax = plot.fit(result, new_axes(), target="deaths", models="sird")
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    deaths = result.sel(target="deaths", model="sird").squeeze()
    assert list(lines) == ["sird", "observed"]
    np.testing.assert_array_equal(lines["sird"], deaths["predicted"])
    np.testing.assert_array_equal(lines["observed"], deaths["observed"])


def test_names_stay_text_while_the_users_own_mathtext_still_works(run_of, awkward):
    ax = new_axes()
    ax.set_xlabel(r"$\alpha$")
    plot.rt(run_of("compare"), ax).set_ylabel(r"$\beta$")
    drawn = svg_of(ax)
    assert awkward[1].replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;") in drawn
    assert "α<" in drawn
    assert "β<" in drawn


def test_a_plot_carries_the_warnings_of_its_report(run_of):
    result = xr.load_dataset(run_of("simulate") / "results.nc")
    result["status"][0] = 1
    assert plot.trajectory(result, new_axes()).get_title("right") == "1 of 3 runs failed"


def test_a_wrong_choice_is_one_clear_message(run_of):
    with pytest.raises(cm.InputError, match="Did you mean 'deaths'"):
        plot.fit(run_of("compare"), target="death")
    with pytest.raises(cm.InputError, match="Choose one with location="):
        plot.fit(run_of("compare-many"))
    with pytest.raises(cm.InputError, match=r"Nowhere has no result.*population"):
        plot.fit(run_of("compare-many"), location="Nowhere")
    with pytest.raises(cm.InputError, match="this is one of simulate"):
        plot.fit(run_of("simulate"))


def test_a_diagram_has_a_box_for_each_compartment_and_an_arrow_for_each_flow():
    arrows, boxes, *_ = plot.diagram("slihrd", new_axes()).collections
    assert (len(boxes.get_paths()), len(arrows.get_paths())) == (7, 10)


def test_a_chain_of_stages_is_one_box():
    staged, plain = (plot.diagram(name, new_axes()) for name in ("outbreak-staged", "outbreak"))
    assert len(staged.collections[1].get_paths()) == len(plain.collections[1].get_paths())


def test_printing_a_result_does_not_wait_for_matplotlib(run_of):
    program = (
        "import sys; from comparemodels import _report, _results;"
        "_report.page_of(_results.open_result(sys.argv[1]));"
        "print('matplotlib' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", program, run_of("compare")], capture_output=True)
    assert run.stdout.strip() == b"False", run.stderr
