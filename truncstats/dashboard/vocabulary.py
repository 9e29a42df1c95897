"""The library's remedies name arguments and functions; on screen they must name controls."""

import re

CONTROLS = {
    "given=": "“Condition on a time”",
    "min_at_risk=": "“Minimum risk set”",
    "log=False": "“Log of time” off",
    "dependent=False": "“Dependent truncation” off",
    "score_map()": "the map of the estimating functions",
    "because n_boot=0. They come from the bootstrap": "until the bootstrap has run",
    'method="conditional"': "the conditional estimator",
    'method="pairwise"': "the pairwise estimator",
    'method="wls"': "weighted least squares",
    "with bins=500": "into bins",
    "give it as follow_up=": "turn on “Exit is time since entry”",
    "encoding=": "“Alphabet”",
    'Use closed="both"': 'Build the sample in Python, with closed="both",',
    "with horizon=": "with a horizon",
    "earlier horizon=": "earlier horizon",
    "least_squares_aft": "the least-squares AFT model",
    "copula_npmle": "the NPMLE",
    "product_limit": "the Survival view",
    "ts.bootstrap": "the bootstrap",
}
# A quotation matches first and is kept as it is, because it is the user's own text.
_QUOTATION = r"(?<!\w)'[^']*'(?!\w)"
_PHRASE = re.compile(rf"{_QUOTATION}|(?<!\w)(?:{'|'.join(map(re.escape, CONTROLS))})")


def in_controls(message: str) -> str:
    return _PHRASE.sub(lambda found: CONTROLS.get(found[0], found[0]), message)
