from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from benchmarks.differences_from_r import coarse_competing, coefficient
from tests.cohorts import IN_R, PEOPLE, TIMES, competing, estimates_and_errors
from truncstats.errors import muted

NEW = pd.DataFrame({"x": [1], "z": [0.5]})


@pytest.mark.parametrize("name", ["fine-gray", "fine-gray breslow", "fine-gray censored"])
def test_it_agrees_with_r(name):
    sample = competing().ignore_truncation() if "censored" in name else competing()
    fit = ts.fine_gray(sample, "x + z", ties="breslow" if "breslow" in name else "efron")
    assert_allclose(estimates_and_errors(fit), IN_R[name], atol=1e-6)
    assert_allclose(fit.predict_incidence(NEW, TIMES).iloc[0], IN_R[f"{name} risk"], atol=1e-6)
    assert fit._scale.label == "Log ratio of the subdistribution hazard"


def rows_after_competing(people):
    """Weighted by the two product-limit curves, for censoring and for entry."""
    entry, exit, status, w = people[["entry", "exit", "status", "w"]].to_numpy().T
    grid, chance = np.unique([PEOPLE.entry, PEOPLE.exit]), [1.0]
    for time in grid[1:-1]:
        staying = w @ ((entry < time) & (exit > time))
        censored, entering = w @ ((exit == time) & (status == 0)), w @ (entry == time)
        chance.append(chance[-1] * ((staying + entering) / (staying + censored) if staying else 0))
    chance = pd.Series(chance, grid[1:])
    return pd.DataFrame(
        row._asdict() | {"entry": start, "exit": end, "w": row.w * chance[end] / chance[row.exit]}
        for row in people[status == 2].itertuples(index=False)
        for start, end in pairwise(grid)
        if start >= row.exit and chance[end] > 0
    )


@pytest.mark.parametrize("by", [None, "x"])
def test_sampling_weights_and_groups_against_expanded_rows(by):
    people = PEOPLE.assign(
        exit=PEOPLE.exit.clip(upper=8), status=PEOPLE.status * (PEOPLE.exit <= 8)
    )
    people["event"] = people.status == 1
    parts = [people] if by is None else [part for _, part in people.groupby(by)]
    rows = pd.concat([people, *map(rows_after_competing, parts)], ignore_index=True)
    expanded = ts.LeftTruncated(rows, "entry", "exit", "event", id="id", sampling_weights="w")
    fit = ts.fine_gray(competing(people, sampling_weights="w"), "x + z", weights_by=by)
    assert_allclose(fit.to_frame(), ts.cox(expanded, "x + z").to_frame(), atol=1e-6)


def test_censoring_that_depends_on_a_covariate_is_said_first():
    end = np.where(PEOPLE.x == 1, PEOPLE.entry + 1.05, np.inf)
    cut = PEOPLE.assign(
        exit=np.minimum(PEOPLE.exit, end), status=PEOPLE.status * (PEOPLE.exit <= end)
    )
    sample = competing(cut, weights="centre")
    with pytest.warns(ts.TruncstatsWarning, match="seems to depend on 'x'"):
        assert "biased" in ts.fine_gray(sample, "x + z").interpretation.split(". ")[0]
    assert ts.fine_gray(sample, "x + z", weights_by="x").notes == ()


def test_without_covariates_it_has_the_steps_of_the_aalen_johansen_curve():
    # That curve multiplies 1 - d where the model has exp(-d).
    fit, curve = ts.fine_gray(competing(), "", ties="breslow"), ts.cumulative_incidence(competing())
    hazard = -np.log1p(-fit.predict_incidence(NEW, curve.times).iloc[0].to_numpy())
    assert_allclose(1 - np.cumprod(1 - np.diff(hazard, prepend=0)), curve.cdf(curve.times))


def test_given_is_a_later_entry_for_everyone():
    later = PEOPLE[PEOPLE.exit > 2].assign(entry=PEOPLE.entry.clip(2))
    fit, other = (
        ts.fine_gray(competing(), "x + z", given=2),
        ts.fine_gray(competing(later), "x + z"),
    )
    assert_allclose(fit.to_frame(), other.to_frame())
    assert_allclose(fit.predict_incidence(NEW, TIMES), other.predict_incidence(NEW, TIMES))
    assert len(fit.sample.excluded) == len(PEOPLE) - len(later)
    assert not fit.predict_incidence(NEW, 2).to_numpy().any()


def test_the_bootstrap_which_estimates_the_weights_anew_agrees_with_the_sandwich():
    fit = ts.fine_gray(competing(), "x + z")
    assert_allclose(ts.bootstrap(fit, 400, n_jobs=1).std_errors, fit.std_errors, rtol=0.15)


def with_early(exits, statuses):
    early = PEOPLE.head(len(exits)).assign(
        entry=-2, exit=exits, status=statuses, id=lambda f: -f.id
    )
    return competing(pd.concat([PEOPLE, early], ignore_index=True))


def test_a_competing_event_in_a_tiny_risk_set_is_said_first():
    with muted() as notes:
        fit = ts.fine_gray(with_early([-1, 3], [2, 0]), "x")
    assert "stands for 50% of the population" in notes[0]
    assert fit.interpretation.startswith("Few subjects")


def test_a_risk_set_that_dies_out_is_refused():
    with pytest.raises(ts.DataError, match=r"Everyone at risk at -1 .* given="):
        ts.fine_gray(with_early([-1], [2]), "x")
    assert ts.fine_gray(with_early([-1], [2]), "x", given=0).notes == ()


def test_many_ties_with_censoring_by_group_leave_no_bias():
    """R's crr counts those with an event as at risk of censoring then, and is 0.04 too low here."""
    frame = coarse_competing(0, 300_000)
    with muted():
        censored, whole = coefficient(frame, "time", "status"), coefficient(frame, "life", "cause")
    assert censored == pytest.approx(whole, abs=0.015)
