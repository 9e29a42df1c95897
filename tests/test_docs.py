import re
from pathlib import Path

import pytest

import truncstats as ts
from truncstats.errors import muted

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in text_of(page)], ids=lambda page: page.name
)
def test_the_examples_run_and_give_the_numbers_in_their_comments(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL):
        with muted():
            exec(block, names)
            for expression, shown in re.findall(r"^(.+?)  # (-?[\d.]+)$", block, re.MULTILINE):
                digits = len(shown.partition(".")[2])
                assert f"{eval(expression, names):.{digits}f}" == shown, expression


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_has_every_public_name():
    page = text_of(ROOT / "docs" / "api.md")
    names = [*ts.__all__, *ts.simulation.__all__, *ts.datasets.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == []
