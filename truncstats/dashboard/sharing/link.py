"""The open view's settings as a query string, and back. Whatever does not fit is ignored."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

from truncstats.dashboard.sharing import settings
from truncstats.dashboard.state.options import Options

START = "start"  # the view that a served page without a link opens on
_NAMES = {"dataset": "data", "n_boot": "bootstrap"}  # where a link's name is not the option's


def _groups(analysis: Any) -> list[Options]:
    return [analysis, *analysis.current.parts]


def link(analysis: Any) -> str:
    if analysis.view == START:
        return ""
    query = {"view": analysis.view}
    # A link cannot bring the user's data, and must not give away their column names.
    if analysis.info is not None or not analysis.current.uses_data:
        for options in _groups(analysis):
            for name in (name for name in options.controls if options.shows(name)):
                value = settings.written(options, name)
                if value == {}:
                    continue
                if value is None:  # such as "Everyone", which reads better than null
                    value = next(k for k, v in options.param[name].names.items() if v is None)
                text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
                query[_NAMES.get(name, name)] = text
    return "?" + urlencode(query)


def _restore(options: Options, name: str, text: str) -> None:
    if name in options.late:
        options.wanted[name] = text  # It is set again once a new result has offered its choices.
        if not options.ready_for(name):
            return
    try:
        settings.restore(options, name, text)
    except settings.REFUSALS:
        with suppress(*settings.REFUSALS, RecursionError):
            if (value := json.loads(text)) is not None:
                settings.restore(options, name, value)


def follow(analysis: Any, query: Mapping[str, str]) -> bool:
    """Returns whether the query names anything that the dashboard has."""
    if query.get("model") in ("ph", "po"):  # as links to the transformation model once had it
        query = {**query, "model": "transformation_model", "effects": query["model"]}
    if known := "view" in query:
        _restore(analysis, "view", query["view"])
    position = 0
    while position < len(groups := _groups(analysis)):  # the model decides the later groups
        for name in groups[position].controls:
            if (text := query.get(_NAMES.get(name, name))) is not None:
                known = True
                _restore(groups[position], name, text)
            elif name == "prepared" and "data" in query and analysis.info and analysis.prepared:
                analysis.change(name, {})  # A link leaves it out when it is empty.
        position += 1
    return known


def visit(analysis: Any, query: Mapping[str, str]) -> None:
    """Go where an address of the served page leads, on arrival or by Back and Forward."""
    with analysis.editing():
        analysis.change("view", "regression")  # as for a link that names no view
        if not follow(analysis, query):
            analysis.change("view", START)
        elif analysis.own and analysis.current.uses_data and "data" not in query:
            _restore(analysis, "dataset", analysis.param.dataset.objects[0])
