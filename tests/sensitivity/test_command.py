import matplotlib.figure
import pandas as pd
import pytest
import xarray as xr

from comparemodels import InputError, sensitivity
from comparemodels._report.plots import sensitivity as plot


def test_the_command_writes_indices_runs_and_every_kind_of_figure(cli, sir, tmp_path):
    out = tmp_path / "run"
    methods = "--method", "prcc,sobol,morris,elasticity", "--second-order"
    outputs = "--output", "peak:I", "--output", "series:I", "--days", 30
    outcome = cli("sensitivity", sir(), *methods, *outputs, "--samples", 100, "--out", out)
    assert outcome.status == 0, outcome.stderr
    assert "rounded up from 100 to 128" in outcome.stdout
    indices = pd.read_csv(out / "indices.csv")
    assert list(indices)[:7] == ["model", "output", "parameter", "index", "value", "low", "high"]
    assert set(indices["index"]) == {
        "prcc",
        "S1",
        "ST",
        "S2",
        "mu_star",
        "mu",
        "sigma",
        "elasticity",
    }
    assert set(indices["day"].dropna()) == set(range(31))
    assert indices["value"].notna().all()
    with xr.open_dataset(out / "results.nc") as saved:
        assert saved["sobol_samples"].shape == (1, 128 * 10, 4)
        assert saved["morris_series"].shape == (1, 100 * 5, 1, 31)
    figures = {path.stem for path in (out / "paper" / "figures").glob("*.png")}
    kinds = ("prcc", "sobol", "morris", "elasticity", "scatter", "convergence")
    assert figures >= {f"{kind}-flu-peak-I" for kind in kinds} | {"sobol-flu-series-I"}
    assert "Where the methods agree" in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output", "peak:Iz"], "unknown compartment or output 'Iz'"),
        (["--output", "Is"], "peak:Is"),
        (["--output", "r0"], "Did you mean 'R0'"),
        (["--method", "fast"], "Unknown method 'fast'"),
        (["--samples", 20], "25 parameters of reinfection needs at least 36 samples"),
        (["--method", "sobol", "--samples", 4], "Too few samples"),
        (["--samples", 0], "at least 1"),
        (["--days", 0], "days must be at least 1"),
        (["--second-order"], "Add sobol"),
        (["--location", "Kenya"], "Give a fit"),
        (["--spread", "nan"], "spread is a share"),
    ],
)
def test_a_mistake_gives_one_message_and_writes_nothing(cli, tmp_path, flags, message):
    outcome = cli("sensitivity", "reinfection", *flags, "--out", tmp_path / "run")
    assert outcome.status == 2
    assert message in outcome.stderr
    assert not (tmp_path / "run").exists()


def test_a_tornado_shows_the_indices_strongest_first_with_the_dummy_last(sir):
    result = sensitivity(sir(), output="R0", samples=200)
    ax = plot.tornado(result, matplotlib.figure.Figure().subplots())
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["beta", "gamma", "idle", "dummy"]
    widths = [bar.get_width() for bar in ax.containers[0]]
    assert widths == pytest.approx(result["value"].sel(parameter=names).values.ravel())
    with pytest.raises(InputError, match="'ST'"):
        plot.sobol_bars(result, ax)
