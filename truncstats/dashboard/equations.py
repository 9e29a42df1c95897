"""The fold-out that gives a method's equation and source."""

from dataclasses import dataclass
from functools import cache

import ziamath

from truncstats.dashboard import markup

# SVG 2 symbols do not survive being embedded in a notebook's HTML.
ziamath.config.svg2 = False


@cache
def _svg(latex: str) -> str:
    return str(ziamath.Latex(latex, size=17, color="currentColor").svg())


@dataclass(frozen=True)
class Method:
    latex: str
    explanation: str
    citation: str

    def html(self) -> str:
        text = markup.paragraphs(self.explanation) + markup.aside(self.citation)
        return f"<details><summary>Equation and source</summary>{_svg(self.latex)}{text}</details>"
