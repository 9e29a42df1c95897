"""No control on screen is dead, and widgets and parameters move together."""

import pickle

import panel as pn
import pytest

import truncstats as ts
from tests.dashboard.pages import on_screen, page_text, unfolded, widget
from truncstats.dashboard.components.hooks import ChartPane, Upload


def picture(explorer):
    text, parts = page_text(explorer), on_screen(explorer.screen.main)
    charts = [part.object for part in parts if isinstance(part, ChartPane) and part.object]
    return text, [pickle.dumps(chart.layers) for chart in charts]


def another_value(control):
    value, options = control.value, getattr(control, "options", None)
    if isinstance(value, bool):
        return not value
    if options is None:
        if None not in (control.start, control.end):
            step = 0.2 * (min(control.end, 1000) - control.start)
            return value + type(value)(step if value + step < control.end else -step)
        return value + 30
    others = [option for option in control.values if option not in control.disabled_options]
    if isinstance(value, list):
        return value[:-1] or others[:1]
    return next((option for option in reversed(others) if option != value), value)


@pytest.mark.parametrize(
    ("data", "view", "model"),
    [
        ("channing", "survival", None),
        ("aids", "dependence", None),
        ("aids", "lab", None),
        ("channing", "regression", "rank_aft"),
        ("aids", "regression", "additive_hazards"),
        ("hepatitis_like", "regression", "transformation_model"),
    ],
)
def test_every_control_changes_what_is_shown(data, view, model):
    explorer = ts.explore(data, view)
    if model:
        explorer.model = model
        explorer.models[model].n_boot = 0
    page_text(explorer)
    # These start long work, and have tests of their own.
    skipped = {"Bootstrap", "Lesson", "Check the fit"}
    skipped |= {explorer.param[name].label for name in explorer.controls} | {"Prepare the data"}
    controls = [
        part
        for part in (*on_screen(explorer.screen.main), *on_screen(explorer.screen.sidebar.layout))
        if hasattr(part, "value") and not hasattr(part, "clicks") and part.label not in skipped
        if not isinstance(part, Upload)
    ]
    dead = []
    for control in controls:
        before, old = picture(explorer), control.value
        if (new := another_value(control)) != old and control in list(
            on_screen(explorer.__panel__())
        ):
            control.value = new
            dead += [control.label] if picture(explorer) == before else []
            control.value = old
    assert len(controls) > 1
    assert dead == []


def test_every_option_has_a_label_and_a_tooltip():
    explorer = ts.explore()
    groups = [explorer, explorer.lab, *explorer.setup.parts, *explorer.groups().values()]
    options = [g.param[name] for g in groups for name in g.param if g.is_option(name)]
    assert [option.name for option in options if not (option.label and option.doc)] == []


def test_a_parameter_moves_its_widget_and_a_widget_its_parameter():
    explorer = ts.explore()
    data = widget(explorer, "Data")
    explorer.param.update(dataset="aids", view="regression", model="cox")
    assert data.value == "Transfusion AIDS"
    assert explorer.result.title == "Cox model of the reverse-time hazard"
    explorer.models["cox"].ties = "breslow"
    assert (widget(explorer, "Ties").value, explorer.result.ties) == ("Breslow", "breslow")
    widget(explorer, "Model").value = "Additive hazards"
    assert explorer.model == "additive_hazards"
    explorer.screen.tabs.active = 1
    assert (explorer.view, explorer.result.title) == ("survival", "Lynden-Bell curve")


@pytest.mark.parametrize(
    ("group", "name", "value", "words"),
    [
        (None, "dataset", "chaning", "'channing', 'aids', 'aids_double'"),
        (None, "view", "Data", "'data', 'survival', 'dependence'"),
        (None, "model", "least_squares_aft", "'rank_aft', 'cox', 'additive_hazards'"),
        (None, "delay", 500, "at most"),
        (None, "result", 1, "onstant"),
        ("regression", "covariates", ["age"], "'sex', 'male'"),
        ("regression", "covariates", "sex", "a list"),
        ("survival", "min_at_risk", 0, "at least 1"),
    ],
)
def test_a_bad_value_raises_names_the_choices_and_changes_nothing(group, name, value, words):
    explorer = ts.explore()
    before = explorer.result
    with pytest.raises((ValueError, TypeError), match=words):
        setattr(getattr(explorer, group) if group else explorer, name, value)
    assert explorer.result is before


def test_an_emptied_number_goes_back():
    explorer = ts.explore(view="survival")
    widget(explorer, "Minimum risk set").value = None
    assert widget(explorer, "Minimum risk set").value == explorer.survival.min_at_risk == 1


def test_the_result_and_the_sample_can_be_watched_and_bound():
    explorer, titles, sizes = ts.explore(), [], []
    pane = pn.panel(pn.bind(lambda result: result.title, explorer.param.result))
    explorer.param.watch(lambda event: titles.append(event.new.title), "result")
    explorer.param.watch(lambda event: sizes.append(len(event.new)), "sample")
    explorer.param.update(dataset="aids", model="cox")
    assert (titles, sizes) == (["Cox model of the reverse-time hazard"], [295])
    assert pane.object() == titles[0]


def test_a_stale_echo_from_the_browser_does_not_disable_the_download():
    explorer = ts.explore(view="survival")
    explorer.export.param.update(unfold=True, what="numbers")
    (button := widget(explorer, "Download")).disabled = True
    assert not button.disabled


def test_copula_controls_are_hidden_where_no_copula_applies():
    explorer = ts.explore("hepatitis_like", "dependence")
    assert "referred data have none" in page_text(explorer)
    labels = {getattr(part, "label", None) for part in unfolded(explorer)}
    assert not labels & {"Copula", "Form", "Group the times"}
