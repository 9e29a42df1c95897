"""A table as LaTeX for booktabs, in characters that pdfTeX knows wherever there are such."""

import re
import unicodedata
from collections.abc import Sequence

from truncstats.wording import printable

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_SIGNS = {
    **{chr(0x3B1 + k): name for k, name in enumerate(_GREEK.split())},
    **{chr(0x391 + k): name for k, name in enumerate(_CAPITALS.split())},
    **{"µ": "mu", "∆": "Delta", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "±": "pm"},
    **{"×": "times", "∞": "infty", "√": "surd", "→": "rightarrow", "←": "leftarrow", "−": "-"},
}
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ they would be read as its options
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{sign: f"$\\{name}$" if name[1:] else f"${name}$" for sign, name in _SIGNS.items()},
    **{sign: f"$^{plain}$" for sign, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
    **dict.fromkeys("\u2009\u202f", r"\,"),
}
# The letters that pdfTeX has as it stands, and those that it has in the T1 font encoding.
_NEEDS_T1 = set("«»ÐÞðþĄąĐđĘęĮįŊŋŲų‚„‹›")  # noqa: RUF001
_KNOWN = {
    *map(chr, [*range(0x7F), *range(0xA0, 0x17F)]),
    *"ȘșȚț–—‘’“”†‡•…‰€™",  # noqa: RUF001
} - set("ĦħĸĿŀŉŦŧ")


def _escaped(text: str) -> str:
    letters = unicodedata.normalize("NFC", printable(text))
    return re.sub(r"(?<![\w)$])-(?=\d)", "$-$", "".join(_LATEX.get(c, c) for c in letters))


def _needs(letters: set[str]) -> str:
    if unknown := "".join(sorted(letters - _KNOWN - _NEEDS_T1)):
        return (
            r", and XeLaTeX or LuaLaTeX with \usepackage{fontspec} and a font that has "
            + unknown[:20]
        )
    return r" and \usepackage[T1]{fontenc}" if letters & _NEEDS_T1 else ""


def as_latex(cells: list[list[str]], labels: int, title: str, notes: Sequence[str]) -> bytes:
    head, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in cells)
    lines = [
        r"\begin{table}",
        *([rf"\caption{{{_escaped(title)}}}"] if title else []),
        rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(cells[0]) - labels)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        *(rf"\par\smallskip{{\footnotesize {_escaped(note)}\par}}" for note in notes),
        r"\end{table}",
    ]
    text = "".join(f"{line}\n" for line in lines)
    return f"% Needs \\usepackage{{booktabs}}{_needs(set(text))}\n{text}".encode()
