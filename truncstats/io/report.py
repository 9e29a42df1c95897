"""A report in one HTML file that needs no network."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources

_PAGE_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; max-width: 860px; margin: 2em auto; padding: 0 1em; }
h2 { border-bottom: 2px solid #1B86C9; margin-top: 2em; }
body h3 { margin-top: 1.5em; }
body .scroll { max-height: none; }
"""


def html_report(title: str, sections: Mapping[str, Sequence[Any]], stylesheet: str) -> str:
    """A section's parts are HTML, already escaped, or Bokeh figures."""
    figures = [part for parts in sections.values() for part in parts if not isinstance(part, str)]
    script, holders = components(figures) if figures else ("", ())
    holder = iter(holders)
    body = "".join(
        f"<h2>{escape(heading)}</h2>"
        + "".join(part if isinstance(part, str) else next(holder) for part in parts)
        for heading, parts in sections.items()
    )
    # render_js() would add links to the scripts of whichever Panel components are imported.
    libraries = Resources(mode="inline", components=["bokeh"]).js_raw
    scripts = "".join(f"<script>{library}</script>" for library in libraries)
    return (
        f"<!doctype html><html lang='en'><head><meta charset='utf-8'><title>{escape(title)}</title>"
        f"<style>{stylesheet}{_PAGE_STYLE}</style>{scripts}</head>"
        f"<body><h1>{escape(title)}</h1>{body}{script}</body></html>"
    )
