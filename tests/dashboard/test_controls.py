"""No control on screen is dead."""

import pickle

import pytest

import truncstats as ts
from tests.dashboard.pages import choose, on_screen, page_text
from truncstats.dashboard.panes import ChartPane


def picture(explorer):
    text, parts = page_text(explorer), on_screen(explorer._main)
    charts = [part.object for part in parts if isinstance(part, ChartPane) and part.object]
    return text, [pickle.dumps(chart.layers) for chart in charts]


def another_value(control):
    value, options = control.value, getattr(control, "options", None)
    if isinstance(value, bool):
        return not value
    if options is None:
        if hasattr(control, "value_throttled") and None not in (control.start, control.end):
            return value + type(value)(0.2 * (min(control.end, 1000) - control.start))
        return value + 30
    others = [option for option in control.values if option not in control.disabled_options]
    if isinstance(value, list):
        return value[:-1] or others[:1]
    return next((option for option in others if option != value), value)


@pytest.mark.parametrize(
    ("data", "view", "model"),
    [
        ("channing", "survival", None),
        ("aids", "dependence", None),
        ("aids", "lab", None),
        ("channing", "regression", "Rank AFT"),
        ("aids", "regression", "Additive hazards"),
        ("hepatitis_like", "regression", "Transformation model"),
    ],
)
def test_every_control_changes_what_is_shown(data, view, model):
    explorer = ts.explore(data, view)
    if model:
        choose(explorer._view.model, model)
        explorer._view.n_boot.value = 0
    page_text(explorer)
    shown = explorer._view
    # These three start long work, and have tests of their own.
    skipped = {"Model", "Bootstrap", "Lesson"}
    controls = [
        part
        for part in (*on_screen(shown.body), *on_screen(shown.controls))
        if hasattr(part, "value") and not hasattr(part, "clicks")
        if part.label not in skipped and not part.disabled
    ]
    dead = []
    for control in controls:
        before, old = picture(explorer), control.value
        if (new := another_value(control)) != old:
            control.value = new
            dead += [control.label] if picture(explorer) == before else []
            control.value = old
    assert len(controls) > 1
    assert dead == []


def test_a_stale_echo_from_the_browser_does_not_disable_the_download():
    explorer = ts.explore(view="survival")
    page_text(explorer)
    explorer._toolbar.table_button.disabled = True
    assert not explorer._toolbar.table_button.disabled


def test_copula_controls_are_hidden_where_no_copula_applies():
    explorer = ts.explore("hepatitis_like", "dependence")
    assert "referred data have no entry" in page_text(explorer)
    assert list(on_screen(explorer._view.controls)) == []
