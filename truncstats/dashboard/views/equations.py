"""A method's equation and source."""

from dataclasses import dataclass
from functools import cache
from threading import Lock

from truncstats.dashboard.views import markup

_ONE_AT_A_TIME = Lock()  # it reads its font through one shared file


@cache
def _svg(latex: str) -> str:
    import ziamath  # late, since it would delay the first plot

    # SVG 2 symbols do not survive being embedded in a notebook's HTML.
    ziamath.config.svg2 = False
    with _ONE_AT_A_TIME:
        return str(ziamath.Latex(latex, size=17, color="currentColor").svg())


@dataclass(frozen=True)
class Method:
    latex: str
    explanation: str
    citation: str

    @property
    def sources(self) -> str:
        return f"[{self.citation.rstrip('.')}]"

    def html(self) -> str:
        text = markup.paragraphs(self.explanation) + markup.aside(self.citation)
        return _svg(self.latex) + text
