import pytest

from truncstats.cli import _origin, allowed_origins, main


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
