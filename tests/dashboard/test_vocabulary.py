import ast
from pathlib import Path

import truncstats as ts
from truncstats.dashboard.vocabulary import CONTROLS, in_controls


def test_arguments_become_controls_but_a_users_quoted_name_stays():
    message = "The sample's 'product_limit' is zero. Use log=False, or product_limit."
    assert in_controls(message) == (
        "The sample's 'product_limit' is zero. Use “Log of time” off, or the Survival view."
    )


def test_every_phrase_is_still_one_of_the_librarys():
    texts = [
        node.value
        for path in Path(ts.__file__).parent.rglob("*.py")
        if "dashboard" not in path.parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert [phrase for phrase in CONTROLS if not any(phrase in text for text in texts)] == []
