import datetime as dt
import warnings
from itertools import pairwise

import matplotlib as mpl
import matplotlib.dates
import matplotlib.figure
import pytest

from comparemodels._report.figures import render
from comparemodels._report.page import Figure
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
