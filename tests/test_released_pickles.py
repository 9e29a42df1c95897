"""Samples and results that a released version pickled still open, whole."""

import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.data.released import make_pickles
from truncstats.errors import muted
from truncstats.nonparametric.describe import Description
from truncstats.plots import chart_of

STORED = {
    f"{path.name.partition('.')[0]} {name}": stored
    for path in sorted((Path(__file__).parent / "data" / "released").glob("*.pickle.xz"))
    for name, stored in pickle.loads(lzma.decompress(path.read_bytes())).items()
}


def assert_same_numbers(now, saved):
    for table, columns in saved.items():
        # Events are listed by weight, and the last bit of equal weights depends on the processor.
        order = sorted if "inverse_weight" in columns else list
        for column, values in columns.items():
            found = order(now[table][column])
            assert_allclose(found, order(values), rtol=1e-6, atol=1e-9, err_msg=column)


@pytest.mark.parametrize("name", STORED)
def test_it_opens_with_the_numbers_that_it_was_saved_with(name):
    pickled, saved, *words = STORED[name]
    item = pickle.loads(pickled)
    with muted():
        assert_same_numbers(make_pickles.numbers(item), saved)
        sample = words[0]["sample"] if words else "80 subjects"
        assert sample in repr(item)
        assert sample in item._repr_html_()
        shown = ts.verdict(item) if hasattr(item, "excluded") else item
        if not isinstance(shown, Description):
            assert chart_of(shown).layers
    if words:
        assert set(words[0]["notes"]) <= set(item.notes)


DOUBTFUL = ["uneven curve", "uneven cox", "weibull", "biased additive", "biased augmented"]
DOUBTFUL += ["fragile incidence", "fragile fine_gray", "fragile double curve", "short follow-up"]


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_caution_that_came_first_still_does(name):
    pickled, _, words = STORED[f"v2 {name}"]
    first = words["interpretation"].partition(". ")[0]
    assert pickle.loads(pickled).interpretation.startswith(first)
    assert pickle.loads(pickle.dumps(pickle.loads(pickled))).interpretation.startswith(first)


@pytest.fixture(scope="module")
def made_today():
    return make_pickles.stored("v2")


def test_the_generator_runs_and_todays_estimates_are_the_released_ones(made_today):
    assert {f"v2 {name}" for name in made_today} == {name for name in STORED if name[:2] == "v2"}
    for name, (_, numbers, _) in made_today.items():
        saved = STORED[f"v2 {name}"][1]
        if name.startswith("describe"):
            # Where the median follow-up was "not reached", its row now has the times observed.
            kept = ~np.isinf(saved["table"]["All"])
            numbers, saved = (
                {"table": {c: np.array(v)[kept] for c, v in each["table"].items()}}
                for each in (numbers, saved)
            )
        assert_same_numbers(numbers, saved)
