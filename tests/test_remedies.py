"""A remedy is a promise: followed to the letter, it runs, removes the cause, and says its cost."""

import ast
from pathlib import Path

import numpy as np
import pytest

import truncstats as ts
from tests.remedies import CASES, cohort, competing, left, right

_LARGE_LOSS = 0.1  # of the events


def follow(call, note):
    followed = call.following(note.remedy)
    result, said = followed.run()
    assert result is not None, f"{note}\nled to: {said[0]}"
    assert note.code not in [again.code for again in said], f"{note}\nled to: {said}"
    after = followed.events()
    try:
        before = call.events()
    except ts.DataError:  # There was no sample, so the table's own column counts.
        before = call.frame[call.roles["event"]].sum()
    if after < (1 - _LARGE_LOSS) * before:
        lost, total = note.remedy.cost
        assert lost / max(total, 1) == pytest.approx(1 - after / before, abs=_LARGE_LOSS), note
        assert f"leaves out {lost:,.0f} of the {total:,.0f} events" in note


def follow_all(call, code=None):
    notes = [n for n in call.run()[1] if n.remedy.change and code in (None, n.code)]
    for note in dict.fromkeys(notes):
        follow(call, note)
    return len(notes)


@pytest.mark.parametrize("code", CASES)
def test_following_the_remedy_removes_the_cause(code):
    assert CASES[code]
    for number, case in enumerate(CASES[code]):
        assert sum(follow_all(case(seed), code) for seed in range(3)), f"case {number} raised none"


def rough_cohort(seed):
    """Small, with a thin start, and with times that may be coarse."""
    random = np.random.default_rng([1, seed])
    frame = cohort(seed, int(random.integers(40, 300)))
    later = random.gamma(random.choice([1, 3]), random.choice([0.5, 2]), len(frame))
    frame = frame.assign(entry=frame.entry + later, exit=frame.exit + later)
    return frame.round({"entry": (digits := int(random.choice([0, 1, 6]))), "exit": digits})


@pytest.mark.parametrize(
    "calls",
    [
        lambda frame: left(frame).to(ts.product_limit),
        lambda frame: left(frame).to(ts.product_limit, by="x"),
        lambda frame: right(frame).to(ts.product_limit, by="x"),
        lambda frame: right(frame).to(ts.cox, "x", method="weighted"),
        lambda frame: left(frame).to(ts.verdict),
        lambda frame: left(frame).to(ts.logrank_test, by="x", rho=1),
        lambda frame: competing(frame).to(ts.cumulative_incidence, by="x"),
        lambda frame: competing(frame).to(ts.fine_gray, "x"),
    ],
)
def test_remedies_hold_on_random_cohorts(calls):
    assert sum(follow_all(calls(rough_cohort(seed))) for seed in range(25))


def _changes_a_call(node):
    named = {keyword.arg for keyword in getattr(node, "keywords", [])} - {"cost", "on_page", None}
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Remedy" and named


def test_every_change_in_the_source_has_a_case():
    """`conftest` also fails any test that meets such a note under a code that has no case."""
    calls = [case(seed) for cases in CASES.values() for case in cases for seed in range(3)]
    followed = {frozenset(note.remedy.change) for call in calls for note in call.run()[1]}
    for path in Path(ts.__file__).parent.rglob("*.py"):
        for names in filter(None, map(_changes_a_call, ast.walk(ast.parse(path.read_text())))):
            assert frozenset(names) in followed, f"No case follows {names} of {path.name}"
