"""Survival analysis for truncated data, also when entry depends on the lifetime.

Give a table's columns their roles with a sample, such as `LeftTruncated`. Then ask `verdict` what
the truncation does, and pass the sample to an estimator, such as `product_limit` or `cox`. Print
any result to read it.

The names in ``__all__`` are the public interface. Submodules other than ``datasets``, ``results``
and ``simulation`` are internal.

An argument means the same wherever it appears. ``formula`` is a right-hand side such as
``"sex + age"``, or a list of columns and `Term` objects. ``by`` names groups, and ``given`` a time
to condition on. ``n_boot`` counts the replicates, ``seed`` fixes them, and ``n_jobs`` threads share
the work (-1: every core) without changing the result. ``level`` is an interval's confidence.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from truncstats import datasets, results, simulation
from truncstats.aft.rank_aft import rank_aft
from truncstats.competing.fine_gray import fine_gray
from truncstats.competing.incidence import cumulative_incidence
from truncstats.copulas.copula import sample_copula
from truncstats.copulas.moments import copula_moments
from truncstats.copulas.npmle import copula_npmle
from truncstats.copulas.selection import select_copula
from truncstats.distributions.parametric import parametric
from truncstats.distributions.selection import select_distribution
from truncstats.entry.independence import quasi_independence_test
from truncstats.entry.since_entry import hazard_since_entry
from truncstats.errors import Cancelled, DataError, TruncstatsWarning
from truncstats.errors import show_notes_in_cells as _show_notes_in_cells
from truncstats.first_look import verdict
from truncstats.hazards.additive import additive_hazards
from truncstats.hazards.cox_methods import cox
from truncstats.hazards.hausman import hausman_test
from truncstats.hazards.partial_rank import partial_rank
from truncstats.inference.bootstrap import bootstrap
from truncstats.inference.progress import Progress
from truncstats.io.documents import save_table
from truncstats.io.read_table import read_table
from truncstats.io.reading import AmbiguousTable
from truncstats.nonparametric.concordance import concordance
from truncstats.nonparametric.describe import describe
from truncstats.nonparametric.logrank import logrank_test
from truncstats.nonparametric.product_limit import product_limit
from truncstats.referral.diagnostics import inverse_weights
from truncstats.referral.least_squares import least_squares_aft
from truncstats.referral.transformation import transformation_model
from truncstats.samples.base import Sample
from truncstats.samples.designs import LeftTruncated, RightCensored, RightTruncated
from truncstats.samples.doubly import DoublyTruncated
from truncstats.samples.recode import recode
from truncstats.samples.referred import Referred
from truncstats.samples.terms import Term
from truncstats.stored import restore_old_names as _restore_old_names

if TYPE_CHECKING:
    from truncstats.dashboard.explorer import Explorer

_restore_old_names()
_show_notes_in_cells()

__version__ = "0.1.0"

__all__ = [
    "AmbiguousTable",
    "Cancelled",
    "DataError",
    "DoublyTruncated",
    "LeftTruncated",
    "Progress",
    "Referred",
    "RightCensored",
    "RightTruncated",
    "Sample",
    "Term",
    "TruncstatsWarning",
    "additive_hazards",
    "bootstrap",
    "concordance",
    "copula_moments",
    "copula_npmle",
    "cox",
    "cumulative_incidence",
    "datasets",
    "describe",
    "explore",
    "fine_gray",
    "hausman_test",
    "hazard_since_entry",
    "inverse_weights",
    "least_squares_aft",
    "logrank_test",
    "parametric",
    "partial_rank",
    "product_limit",
    "quasi_independence_test",
    "rank_aft",
    "read_table",
    "recode",
    "results",
    "sample_copula",
    "save_table",
    "select_copula",
    "select_distribution",
    "simulation",
    "transformation_model",
    "verdict",
]


def explore(
    sample_or_frame: Any = None,
    view: str | None = None,
    *,
    lesson: str | None = None,
    inline: bool = True,
    analysis: Any = None,
) -> "Explorer":
    """Open the dashboard in a notebook, and carry on in code with what it shows.

    Parameters
    ----------
    sample_or_frame
        A sample, a DataFrame whose columns are yet to be given roles, or a dataset's name. The
        default is Channing House.
    view
        "data", "survival", "dependence", "regression", "compare" or "lab", to show it alone.
    lesson
        The Lab's first lesson, such as "immortal-time".
    inline
        In a notebook, take the page's scripts from the Jupyter server or else embed them, so that
        it works offline. False, in the first call, loads them from the network.
    analysis
        The path of a saved analysis. With other data, what fits is applied and the rest is listed
        in a warning.

    Returns
    -------
    Explorer
        A Panel object, which a notebook displays. Setting one of its parameters moves the control
        and refits. ``sample`` and ``result`` are always those on screen.

    Examples
    --------
    >>> import truncstats as ts
    >>> explorer = ts.explore("channing", view="regression")
    >>> explorer.model = "cox"
    >>> explorer.result.title
    'Cox model of the hazard'
    """
    # Imported late, because Panel and Bokeh take seconds to load.
    return import_module("truncstats.dashboard").explore(
        sample_or_frame, view, lesson, inline, analysis
    )
