import numpy as np
import pandas as pd
import polars as pl

import truncstats as ts
from tests.dashboard.pages import click, content, page_text, run_shown_code, widget


def upload(explorer, text, name="mine.csv"):
    explorer.screen.open_file(name, text.encode())
    return page_text(explorer)


def test_a_frame_opens_at_its_roles_and_an_unknown_coding_is_asked_about(channing):
    explorer = ts.explore(channing.frame.assign(event=lambda f: f.event + 1))
    assert "Choose which value of &#x27;event&#x27; means an event" in page_text(explorer)
    assert explorer.sample is None
    widget(explorer, "An event is").value = ["2"]
    assert (len(explorer.sample), explorer.sample.n_events) == (462, 176)


def test_a_polars_table_opens_like_a_pandas_one(channing):
    assert ts.explore(pl.from_pandas(channing.frame)).sample.times.equals(channing.times)


def test_a_failed_upload_keeps_the_analysis():
    explorer = ts.explore("aids")
    assert "no rows of data" in upload(explorer, "a,b\n")
    assert explorer.sample.name == "Transfusion AIDS"


def test_a_question_then_bad_rows_then_one_click():
    explorer = ts.explore()
    text = (
        "start;end;died\n01/02/2020;03/04/2020;yes\n"
        "01/02/2020;05/04/2020;no\n06/02/2020;01/02/2020;no\n"
    )
    assert "what comes first" in upload(explorer, text + "02/02/2020;07/04/2020;yes\n")
    widget(explorer, "Answer").value = "The day"
    assert "is before" in page_text(explorer)
    assert explorer.sample.name == "Channing House"
    explorer.setup.unit = "days"
    click(explorer, "Turn “Leave bad rows out” on")
    assert explorer.sample.times.exit.tolist() == [62, 64, 66]
    assert explorer.sample.excluded.index.tolist() == [2]


def test_the_guesses_can_be_overruled_and_the_code_gives_the_same_rows(tmp_path, monkeypatch):
    text = "60,65,1,1\n62,71,0,2\n70,74,1,3\n61,66,,2\n63,69,1,1\n64,99,1,1\n"
    explorer = ts.explore()
    assert "no row of column names" in upload(explorer, text)
    widget(explorer, "Answer").value = "There are no column names"
    assert "6 rows, numbered from 0" in page_text(explorer)
    assert "until these questions are answered" in page_text(explorer)
    explorer.setup.param.update(entry="column 1", exit="column 2", event="column 3")
    widget(explorer, "Lines to skip").value = "six"
    assert "not a list" in page_text(explorer)
    widget(explorer, "Unit of time").value = "Years"
    widget(explorer, "Lines to skip").value = "5 - 6"
    widget(explorer, "Column").value = "column 4"
    widget(explorer, "Read as").value = "Text"
    assert "column 4 (text)" in page_text(explorer)
    assert "header=False, skip_rows=[5, 6], types={'column 4': 'text'}" in explorer.sample_code()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text(text)
    for sample in (explorer.sample, run_shown_code(explorer)[0]):
        assert (sample.frame.index.tolist(), sample.excluded.index.tolist()) == ([0, 1, 2], [3])
        assert sample.unit == "years"
    widget(explorer, "Column names").value = "Line 1"
    assert "3 rows" in page_text(explorer)
    assert "In the file" not in upload(explorer, "entry,exit,died\n1,2,1\n2,4,0\n3,5,1\n")
    assert "ts.read_table('mine.csv')" in explorer.sample_code()


def test_an_event_at_entry_names_the_control_that_keeps_it():
    explorer = ts.explore(pd.DataFrame({"entry": [0, 1, 4], "exit": [4, 6, 4], "event": [1, 0, 1]}))
    explorer.setup.param.update(design="left-truncated", entry="entry", exit="exit")
    assert "keep them with “Count events at entry” on" in page_text(explorer)
    explorer.setup.at_bound = True
    assert (len(explorer.sample), explorer.sample.closed) == (3, "both")


def test_a_large_table_is_thinned_only_where_it_is_drawn():
    generator, n = np.random.default_rng(0), 100_000
    entry, x = generator.random((2, n))
    explorer = ts.explore(
        pd.DataFrame({"entry": entry, "exit": entry + generator.exponential(size=n), "x": x})
    )
    assert sum(layer.x.size for layer in content(explorer, "pairs").chart.layers) < 4000
    explorer.view = "survival"
    assert sum(layer.x.size for layer in content(explorer, "curves").chart.layers) < 4000
    assert explorer.result.times.size == n


def test_the_verdict(channing, aids, referral_small):
    found = [
        ts.verdict(sample)
        for sample in (channing, aids, referral_small, channing.ignore_truncation())
    ]
    assert [verdict.dependent for verdict in found] == [False, True, None, None]
    assert [verdict.models[0] for verdict in found] == [
        "product_limit",
        "copula_npmle",
        "least_squares_aft",
        "product_limit",
    ]
    assert found[3].largest_gap == 0
    assert ts.verdict(channing.subset(channing.frame.male == 1)).fragile
