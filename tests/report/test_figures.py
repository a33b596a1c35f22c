import datetime as dt
import warnings
from itertools import pairwise

import matplotlib as mpl
import matplotlib.dates
import matplotlib.figure
import pandas as pd
import pytest

from comparemodels._report.arranging import arranged
from comparemodels._report.figures import render
from comparemodels._report.page import Figure, Page, Section, Table
from comparemodels._report.panels import share_axes
from comparemodels._report.style import date_axis


def test_the_warning_the_legend_and_the_axes_lie_one_below_another():
    drawings = []

    def draw(drawing):
        drawing.add_subplot().plot([1, 2], label="a line")
        drawing.legend(loc="outside upper right")
        drawings.append(drawing)

    render(Figure("f", "", "", draw), ["Synthetic data"])
    (drawing,) = drawings
    boxes = [each[0].get_window_extent() for each in (drawing.texts, drawing.legends, drawing.axes)]
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))


def test_a_figure_carries_only_its_own_labels_and_a_caveat_is_said_once():
    main, own = Figure("f", "", "", print), Figure("f", "", "", print, labels=["b: poor fit"])
    sections = [Section("One", [main]), Section("Two", [own], ["Short series.", "Few deaths."])]
    labels = ["Synthetic data", "Not converged: a"]
    summary = Table("t", "", pd.DataFrame())
    page = arranged(Page("", [], summary, sections, ["Short series."], "", [], labels))
    (section,) = page.sections
    assert page.figure.labels == labels
    assert section.blocks[0].labels == ["Synthetic data", "b: poor fit"]
    assert (section.blocks[0].name, section.caveats) == ("f-2", ["Few deaths."])


def test_panels_of_the_same_quantity_share_its_axis():
    axes = mpl.figure.Figure().subplots(3)
    for ax, label, top in zip(axes, ["Cases", "Cases", "Deaths"], [10, 50, 2], strict=True):
        ax.set(ylabel=label, ylim=(0, top))
    share_axes(axes)
    assert [ax.get_ylim() for ax in axes] == [(0, 50), (0, 50), (0, 2)]


def test_a_figure_is_the_same_in_any_users_style_and_leaves_it_alone():
    figure = Figure("f", "", "", lambda drawing: drawing.add_subplot().semilogy([1, 1e4]))
    plain = render(figure)
    with mpl.rc_context({"font.size": 30, "savefig.bbox": "tight", "text.usetex": True}):
        assert render(figure) == plain
        assert mpl.rcParams["font.size"] == 30


@pytest.mark.parametrize("most_ticks", [4, 8])
def test_every_span_of_dates_gets_a_few_distinct_labels_with_their_year(most_ticks):
    ax, start = mpl.figure.Figure().add_subplot(), dt.date(2020, 3, 13)
    date_axis(ax, most_ticks)
    for days in {round(1.2**power) for power in range(50)}:
        ax.set_xlim(mpl.dates.date2num([start, start + dt.timedelta(days)]))
        with warnings.catch_warnings(action="error"):
            labels = [label.get_text() for label in ax.get_xticklabels()]
        assert 1 <= len(labels) == len(set(labels)) <= most_ticks + 2
        assert all(label[-4:-2] == "20" for label in labels)
