import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.cohorts import IN_R, PEOPLE, ROWS, TIMES, cohort, competing, jackknife_errors
from truncstats.errors import muted
from truncstats.plots import chart_of


@pytest.mark.parametrize(
    ("name", "weights", "given"),
    [("incidence", None, None), ("incidence weighted", "w", None), ("incidence given", None, 2)],
)
def test_it_agrees_with_r(name, weights, given):
    curve, times = (
        ts.cumulative_incidence(competing(sampling_weights=weights), None, given),
        TIMES[1:],
    )
    other = curve.states_at(times)["Competing: status = 2"]
    assert_allclose([*curve.cdf(times), *curve.std_error(times), *other], IN_R[name])


@pytest.mark.parametrize("closed", ["right", "both"])
def test_with_gaps_and_changing_weights_against_a_slow_twin(closed):
    frame = ROWS[ROWS.id <= 50].eval("w = w * (1 + treated)")
    entry, exit, status = frame[["entry", "exit", "status"]].to_numpy().T
    from_entry = (frame.entry != frame.groupby("id").exit.shift()).to_numpy() & (closed == "both")

    def slow(weight):
        free, risk, weight = 1.0, np.zeros(TIMES.size), weight.to_numpy()
        for time in np.unique(exit[status > 0]):
            at_risk = weight @ (((entry < time) | (from_entry & (entry == time))) & (time <= exit))
            risk += (time <= TIMES) * free * (weight @ ((exit == time) & (status == 1))) / at_risk
            free *= 1 - weight @ ((exit == time) & (status > 0)) / at_risk
        return risk

    with muted():
        curve = ts.cumulative_incidence(competing(frame, closed=closed, sampling_weights="w"))
    assert_allclose(curve.cdf(TIMES), slow(frame.w))
    assert_allclose(curve.std_error(TIMES), jackknife_errors(slow, frame), rtol=1e-6)


def test_tables_and_limits_are_of_the_incidence():
    curve = ts.cumulative_incidence(competing())
    table, risk = curve.table_at(TIMES), curve.cdf(TIMES)
    power = np.exp(1.959964 * curve.std_error(TIMES) / (risk * -np.log(risk)))
    assert_allclose(
        table[["incidence", "lower", "upper"]].T, [risk, risk**power, risk ** (1 / power)], 1e-6
    )
    assert_allclose(curve.conf_int(TIMES), table[["lower", "upper"]])
    assert_allclose(curve.states_at(TIMES).sum(axis=1), 1)
    assert curve.to_frame().events.sum() == 77
    assert curve.table_at(0).iloc[0].tolist() == [0, 0, 0, 0, 0]
    with pytest.raises(ts.DataError, match="no restricted mean"):
        curve.restricted_mean(3)


def test_groups_are_the_curves_of_subsets():
    sample = competing()
    curves = ts.cumulative_incidence(sample, "x", given=1)
    alone = ts.cumulative_incidence(sample.subset(PEOPLE.x == 1), given=1)
    assert_allclose(curves.table_at(TIMES).loc["x = 1"], alone.table_at(TIMES))
    assert "median" not in curves.summary().lower()


def test_without_competing_events_it_is_one_minus_the_product_limit_curve():
    sample = cohort(PEOPLE).ignore_truncation()
    curves = ts.cumulative_incidence(sample), ts.product_limit(sample)
    assert_allclose(*([curve.cdf(TIMES), curve.std_error(TIMES)] for curve in curves))


def test_the_stack_has_a_layer_for_each_kind():
    frame = pd.DataFrame({"exit": range(1, 6), "end": ["died", "moved", "ill", "ill", "well"]})
    sample = ts.RightCensored(
        frame, "exit", "end", event_value="ill", competing_value=["moved", "died"]
    )
    chart = chart_of(ts.cumulative_incidence(sample), kind="stacked")
    tops = {line.label: line.y[-1] for line in chart.legend()}
    assert tops == pytest.approx({"Event": 0.4, "Competing: died": 0.6, "Competing: moved": 0.8})


def test_a_thin_start_is_said_first():
    early = pd.DataFrame({"id": [998, 999], "entry": -2, "exit": [-1, 3], "status": [2, 0]})
    sample = competing(pd.concat([PEOPLE, early], ignore_index=True))
    with pytest.warns(ts.TruncstatsWarning, match="rests on only 2 subjects"):
        assert ts.cumulative_incidence(sample).interpretation.startswith("Few subjects")
    assert ts.cumulative_incidence(sample, min_at_risk=3).notes == ()


def test_a_long_start_with_few_at_risk_and_no_event_is_said_first():
    sample = competing(PEOPLE.assign(entry=PEOPLE.entry.mask(PEOPLE.id <= 2, -2)))
    with pytest.warns(ts.TruncstatsWarning, match="Fewer than 10 subjects are at risk until 0,"):
        assert ts.cumulative_incidence(sample).interpretation.startswith("Few subjects")
    assert ts.cumulative_incidence(sample, given=0).notes == ()
