import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from truncstats import cli
from truncstats.cli import _origin, allowed_origins, main

ROOT = Path(__file__).parents[1]
FIRST = "1-quick-start.ipynb"


@pytest.mark.parametrize(
    "typed", ["Teacher.Local", "http://teacher.local:8000/", "teacher.local:8000"]
)
def test_an_origin_works_as_people_type_it(typed):
    allowed = allowed_origins([_origin(typed)], "0.0.0.0", 8000)
    assert {"teacher.local:8000", "localhost:8000"} <= set(allowed)


@pytest.mark.parametrize(
    ("option", "value", "remedy"),
    [("--workers", "0", "from 1 to 64"), ("--allow-websocket-origin", "a:b", "like teacher.local")],
)
def test_a_bad_option_says_what_to_give(capsys, option, value, remedy):
    with pytest.raises(SystemExit):
        main(["serve", option, value])
    assert remedy in capsys.readouterr().err


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in folder.glob(pattern)}


COURSE = contents(ROOT / "notebooks", "*.ipynb")


def test_the_notebooks_and_nothing_else_are_copied_into_a_new_folder(tmp_path, capsys):
    main(["notebooks", str(tmp_path / "my class" / "week 1")])
    assert FIRST in COURSE
    assert contents(tmp_path / "my class" / "week 1") == COURSE
    assert f"Copied {len(COURSE)} of the {len(COURSE)}" in capsys.readouterr().out


def test_a_changed_notebook_is_kept_unless_asked_and_is_named_either_way(tmp_path, capsys):
    main(["notebooks", str(tmp_path)])
    (tmp_path / FIRST).write_bytes(b"my answers")
    (tmp_path / max(COURSE)).unlink()
    capsys.readouterr()

    main(["notebooks", str(tmp_path)])
    said = capsys.readouterr().out
    assert contents(tmp_path) == {**COURSE, FIRST: b"my answers"}
    assert f"Kept your {tmp_path / FIRST}" in said
    assert (said.count("Kept"), said.count("Copied 1 of")) == (1, 1)

    main(["notebooks", str(tmp_path), "--overwrite"])
    said = capsys.readouterr().out
    assert contents(tmp_path) == COURSE
    assert f"Replaced your {tmp_path / FIRST}" in said
    assert said.count("Replaced") == 1


@pytest.mark.parametrize(
    ("folder", "message"), [("file", "is a file. Name a folder"), ("file/in", "Cannot write")]
)
def test_a_folder_that_cannot_be_made_is_a_plain_error(tmp_path, folder, message):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(SystemExit, match=message):
        main(["notebooks", str(tmp_path / folder)])
    assert (tmp_path / "file").read_text() == "mine"


def test_away_from_a_checkout_the_notebooks_are_those_that_the_wheel_holds(tmp_path, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    name = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]["notebooks"]
    installed = tmp_path / "site-packages"
    monkeypatch.setattr(cli, "__file__", str(installed / "truncstats" / "cli.py"))
    monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(SystemExit, match="no notebooks"):
        main(["notebooks", str(tmp_path / "copy")])

    del sys.modules[name]
    shutil.copytree(ROOT / "notebooks", installed / name)
    (installed / name / FIRST).write_bytes(b"as installed")
    monkeypatch.setattr(sys, "path", [str(installed)])
    main(["notebooks", str(tmp_path / "copy")])
    assert contents(tmp_path / "copy") == {**COURSE, FIRST: b"as installed"}
