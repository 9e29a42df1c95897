import numpy as np
from bokeh.models import BasicTickFormatter
from numpy.testing import assert_allclose, assert_array_equal

from truncstats.plots.chart import Band, Chart, Line, Points, Rule, Surface
from truncstats.plots.live_figure import new_figure, redraw

RED = "#FF0000"


def columns(plot):
    return {renderer.name: renderer.data_source.data for renderer in plot.renderers}


def test_a_new_chart_leaves_nothing_of_the_old_one():
    layers = [Band([0, 1], [0, 0], [1, 1], RED), Points([5], [-1], RED), Line([0], [0], RED)]
    plot = new_figure(Chart(layers, "old", "", rows=["a", "b"]))
    assert plot.yaxis[0].formatter.args == {"places": [0, -1], "texts": ["a", "b"]}

    redraw(plot, Chart([Line([2, 4], [10, 30], RED), Rule(7)], "new", "y", padding=(0, 0.1)))
    drawn = columns(plot)
    assert len(drawn["bands"]["xs"]) == len(drawn["points under lines"]["x"]) == 0
    assert_allclose(drawn["lines"]["xs"], [[2, 4], [7, 7]])
    assert_allclose(drawn["lines"]["ys"], [[10, 30], [8, 32]])
    assert (plot.x_range.start, plot.x_range.end, plot.x_range.reset_end) == (2, 7, 7)
    assert plot.xaxis[0].axis_label == "new"
    assert isinstance(plot.yaxis[0].formatter, BasicTickFormatter)


def test_a_surface_takes_its_shades_by_equal_steps_and_is_blank_where_unknown():
    values = np.array([[-5, 0.49], [0.51, np.nan]])
    surface = Surface(
        np.array([0, 2]), np.array([1, 2]), values, ["#01020304", "#0A0B0C0D"], (0, 1)
    )
    drawn = columns(new_figure(Chart([surface], "", "")))["surfaces"]
    assert_array_equal(
        drawn["image"][0].view(np.uint8), [[1, 2, 3, 4, 1, 2, 3, 4], [10, 11, 12, 13, 0, 0, 0, 0]]
    )
    assert [drawn[name] for name in ("x", "dw", "y", "dh")] == [[-1], [4], [0.5], [2]]


def test_one_point_or_none_still_has_a_range():
    assert Chart([Points([20], [0], RED)], "", "").limits(0) == (18, 22)
    assert Chart([Points([np.nan], [np.inf], RED)], "", "", padding=(0, 0)).limits(1) == (0, 1)
