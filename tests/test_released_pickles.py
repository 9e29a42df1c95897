"""Samples and results that a released version pickled still open, whole."""

import lzma
import pickle
from pathlib import Path

import holoviews as hv
import pytest
from numpy.testing import assert_allclose

import truncstats as ts
from tests.data.released.make_pickles import numbers
from truncstats.errors import muted

STORED = {
    f"{path.name.partition('.')[0]} {name}": stored
    for path in sorted((Path(__file__).parent / "data" / "released").glob("*.pickle.xz"))
    for name, stored in pickle.loads(lzma.decompress(path.read_bytes())).items()
}


@pytest.mark.parametrize("name", STORED)
def test_it_opens_with_the_numbers_that_it_was_saved_with(name):
    pickled, saved = STORED[name]
    item = pickle.loads(pickled)
    with muted():
        now = numbers(item)
        assert "80 subjects" in repr(item)
        assert "80 subjects" in item._repr_html_()
        shown = ts.product_limit(item) if hasattr(item, "excluded") else item
        assert hv.render(shown.plot()).renderers
    for table, columns in saved.items():
        for column, values in columns.items():
            assert_allclose(now[table][column], values, rtol=1e-6, atol=1e-9, err_msg=column)
