"""Asking about roles, on simulated tables with the columns of well-known cohorts."""

import html

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import truncstats as ts
from tests.dashboard.pages import click, page_text, run_shown_code, widget
from truncstats.dashboard.state.analysis import Analysis
from truncstats.dashboard.state.computation import computed

_RANDOM, N = np.random.default_rng(3), 60
ROW, START, LENGTH = np.arange(N), _RANDOM.uniform(40, 70, N), _RANDOM.uniform(1, 12, N)
END, DIED, GROUP, BORN = START + LENGTH, (ROW % 3 > 0) * 1, ROW // 2 % 2, 1920.5 + ROW % 17
PLAIN = {"entry": START, "exit": END, "event": DIED}
TIMED = {"time": LENGTH, "status": DIED}


def dates(years):
    return pd.Timestamp("1900-01-01") + pd.to_timedelta(((years - 1900) * 365).round(), "D")


ABORTION = {"id": ROW, "entry": START, "exit": END, "group": GROUP, "cause": ROW % 3 + 1}
ROTTERDAM = {"rtime": LENGTH * (1 - GROUP / 2), "recur": GROUP, "dtime": LENGTH, "death": DIED}
DIABETES = {
    "sex": np.where(GROUP, "M", "F"),
    "dobth": BORN,
    "dodm": BORN + START,
    "dodth": np.where(DIED, BORN + END, np.nan),
    "dox": BORN + END + DIED,
}
STOPS = LENGTH.reshape(-1, 3).cumsum(axis=1)
VISITS = {
    "id": ROW // 3,
    "tstart": np.c_[np.zeros(20), STOPS[:, :2]].ravel(),
    "tstop": STOPS.ravel(),
}
CGD = VISITS | {"status": DIED, "treat": ROW // 3 % 2}
IMITATIONS = {
    "plain": (PLAIN | {"group": GROUP, "birth_weight": LENGTH}, []),
    "plain dates": ({"entry": dates(BORN + START), "exit": dates(BORN + END), "event": DIED}, []),
    "veteran": (TIMED | {"diagtime": START, "age": END, "prior": GROUP}, []),
    "heart": (VISITS | {"event": (ROW % 6 == 2) * 1}, []),
    "seer": (
        {
            "Year of diagnosis": 2000 + ROW % 17,
            "Survival months": LENGTH.round(),
            "Vital status recode": np.where(DIED, "Dead", "Alive"),
        },
        [],
    ),
    "abortion": (ABORTION, ["event"]),
    "rotterdam": (ROTTERDAM, ["exit", "event"]),
    "DMlate": (DIABETES, ["entry", "event", "origin"]),
    "cgd": (CGD, ["id"]),
    "colon": (TIMED | {"id": ROW // 2}, ["id"]),
    "rats2": ({"time1": START, "time2": END, "status": DIED}, ["entry", "exit"]),
    "brv": ({"dob": -BORN, "doe": START, "dox": END, "fail": DIED}, ["origin"]),
    "nickel": (
        {"icd": DIED * (150 + ROW % 29), "dob": BORN, "agein": START, "ageout": END},
        ["event"],
    ),
    "diet": ({"doe": START, "dox": END, "fail": ROW % 4 * 3, "chd": DIED}, ["event"]),
    "occup": ({"DoE": BORN + START, "DoX": BORN + END, "Xst": ROW % 3}, ["event", "origin"]),
    "flchain": ({"age": START, "futime": LENGTH * 365, "death": DIED}, ["entry"]),
}


def text(explorer):
    return html.unescape(page_text(explorer))


def uploaded(columns, *before):
    explorer = ts.explore(*before)
    explorer.screen.open_file("mine.csv", pd.DataFrame(columns).to_csv(index=False).encode())
    return explorer


def answer(explorer, *starts):
    for start in starts:
        text(explorer)
        labels = (label for asked in explorer.setup.questions for label, _ in asked.answers)
        click(explorer, next(label for label in labels if label.startswith(start)))


@pytest.mark.parametrize("name", IMITATIONS)
def test_only_the_roles_that_a_table_leaves_open_are_asked_about(name):
    columns, asked = IMITATIONS[name]
    setup = Analysis(pd.DataFrame(columns)).setup
    assert computed(setup).output("attempt").own is not None
    assert (setup.open_roles, setup.waiting) == (asked, bool(asked))


def test_competing_causes_take_three_answers_and_are_said_back():
    explorer = uploaded(ABORTION)
    answer(explorer, "cause", "3 (20 rows)")
    assert "Verdict" not in text(explorer)
    answer(explorer, "All are competing")
    assert (
        f"60 subjects enter at “entry” ({START.min():.3g} to {START.max():.1f}) and leave at "
        f"“exit” ({END.min():.1f} to {END.max():.1f}); 20 end in the event (“cause” is 3), 40 "
        "in a competing event (“cause” is 1 or 2) and none is censored."
    ) in text(explorer)


def test_decimal_years_and_a_date_of_death_give_ages_here_in_code_and_when_saved(tmp_path):
    explorer = ts.explore(frame := pd.DataFrame(DIABETES))
    answer(explorer, "dodm", "dodth", "dobth")
    explorer.save_analysis(from_table := tmp_path / "a.json")
    ts.explore(explorer.sample).save_analysis(from_sample := tmp_path / "b.json")
    again = [ts.explore(frame, analysis=path).sample for path in (from_table, from_sample)]
    for sample in (explorer.sample, run_shown_code(explorer, frame=frame)[0], *again):
        assert sample.times[list(PLAIN)].to_numpy(float) == approx(np.c_[START, END, DIED])
    explorer.setup.origin, explorer.view = None, "survival"
    assert "The times look like calendar years" in text(explorer)


def test_repeated_events_keep_every_row_and_get_a_robust_error():
    explorer = ts.explore(frame := pd.DataFrame(CGD), view="regression")
    answer(explorer, "One subject, with repeated events")
    explorer.view = "data"
    assert "60 rows of 20 subjects" in text(explorer)
    explorer.view = "regression"
    for fit in (explorer.result, run_shown_code(explorer, frame=frame)[0]):
        assert "Clusters: 20, by id" in str(fit)


def test_no_view_shows_other_data_while_a_file_waits():
    explorer = uploaded(ROTTERDAM, "aids")
    for view in ("data", "survival", "dependence", "regression"):
        explorer.view = view
        assert "When does follow-up end?" in (shown := text(explorer))
        assert "median" not in shown.lower()
    explorer.view = "survival"
    click(explorer, "Cancel, and go back to Transfusion AIDS")
    assert "median" in text(explorer).lower()


def test_a_file_that_fails_does_not_stand_over_the_last_ones_results():
    explorer = uploaded(PLAIN)
    assert "60 subjects" in text(explorer)
    explorer.screen.open_file("next.csv", b"a,b\n")
    assert "next.csv was not opened" in (shown := text(explorer))
    assert "60 subjects" not in shown


def test_python_gets_the_suggestion_with_a_warning_while_the_page_still_asks():
    explorer = ts.explore(pd.DataFrame(ROTTERDAM), view="survival")
    for name in ("sample", "result"):
        with pytest.warns(ts.TruncstatsWarning, match="guess: exit='dtime'; event='death'"):
            found = getattr(explorer, name)
    assert found.sample.times.exit.to_numpy() == approx(LENGTH)
    assert "Nothing is analysed" in (shown := text(explorer))
    assert "median" not in shown.lower()
    widget(explorer, "Exit").value = "dtime"
    explorer.setup.event = "death"
    assert explorer.result.sample.n_events == 40
    with pytest.warns(ts.TruncstatsWarning, match=r"event='cause', event_value=\[1\], competing"):
        assert ts.explore(pd.DataFrame(ABORTION)).sample.n_competing == 40


def test_a_saved_analysis_says_on_the_open_view_which_levels_are_missing(tmp_path):
    frame = pd.DataFrame(PLAIN | {"stage": [*"abcd"] * 15, "arm": ROW % 5 // 3})
    explorer = ts.explore(frame, view="regression")
    explorer.model, explorer.regression.covariates = "cox", ["stage", "arm"]
    assert explorer.result.converged
    explorer.regression.term = "stage[T.d]"
    explorer.regression.prediction.vary = "arm"
    explorer.regression.prediction.profile = {"stage": "d"}
    explorer.save_analysis(path := tmp_path / "a.json")
    other = uploaded(frame[frame.stage != "d"])
    text(other)
    other.screen.open_file("a.json", path.read_bytes())
    text(other)
    assert "Effect to describe: 'stage[T.d]'; Other values: stage = 'd'" in text(other)
    assert other.view == "regression"


def test_as_many_pins_as_can_be_made_can_be_opened_again(tmp_path, monkeypatch):
    for module in ("sharing.saved", "state.live"):
        monkeypatch.setattr(f"truncstats.dashboard.{module}.MOST_PINS", 2)
    explorer = ts.explore("aids", view="survival")
    explorer.pin()
    explorer.pin()
    with pytest.warns(ts.TruncstatsWarning, match="2 pins, the most that can be saved"):
        explorer.pin()
    explorer.save_analysis(path := tmp_path / "a.json")
    assert len(ts.explore(analysis=path).pins) == 2


def test_rounded_times_stay_rounded_in_a_saved_analysis(tmp_path):
    frame = pd.DataFrame(PLAIN).astype(int)
    ts.explore(ts.LeftTruncated(frame, *PLAIN, rounded=True)).save_analysis(tmp_path / "a.json")
    explorer = ts.explore(frame, view="data", analysis=tmp_path / "a.json")
    assert explorer.sample.rounded
    assert run_shown_code(explorer, frame=frame)[0].rounded


@pytest.mark.parametrize(
    "levels", [pd.cut(GROUP, 2), pd.PeriodIndex(np.where(GROUP, "2020Q2", "2020Q1"), freq="Q")]
)
def test_the_code_runs_for_intervals_and_periods(levels):
    explorer = ts.explore(frame := pd.DataFrame(PLAIN | {"band": levels}))
    assert len(explorer.sample) == 60
    explorer.subgroup = "band"
    assert run_shown_code(explorer, frame=frame)[0].frame.index.tolist() == [*ROW[GROUP == 0]]
