"""The example data. ``datasets/README.md`` gives each set's source."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import pandas as pd

from truncstats.errors import check_choice
from truncstats.samples.base import Sample
from truncstats.samples.designs import LeftTruncated, RightTruncated
from truncstats.samples.doubly import DoublyTruncated
from truncstats.samples.referred import Referred
from truncstats.simulation import cohorts

__all__ = ["DatasetInfo", "info", "load", "names"]


@dataclass(frozen=True)
class DatasetInfo:
    """What a shipped dataset is, whose it is, and its ``truth`` if it is simulated."""

    title: str
    description: str
    source: str
    covariates: tuple[str, ...]  # the ones that the usual analysis adjusts for
    truth: Mapping[str, Any] | None = None  # the true parameters of simulated data

    @property
    def simulated(self) -> bool:
        return self.truth is not None


@dataclass(frozen=True)
class _Dataset:
    info: DatasetInfo
    design: Callable[..., Sample]
    arguments: dict[str, str]
    file: str | None = None  # if it is not named after the dataset


def _since_1982(frame: pd.DataFrame, **arguments: Any) -> Sample:
    """January 1982 is 54 months before the limit, July 1986."""
    return DoublyTruncated(frame.assign(lower=frame["limit"] - 54), **arguments)


_DATASETS = {
    "channing": _Dataset(
        DatasetInfo(
            "Channing House",
            "Residents of a retirement centre in Palo Alto, California. Each had to live long "
            "enough to move in, so age at death is left-truncated by age at entry, and is "
            "right-censored for those who left or were alive when the study closed.",
            "Hyde (1980), as distributed in the R package KMsurv.",
            ("sex",),
        ),
        LeftTruncated,
        {"entry": "entry", "exit": "exit", "event": "event", "unit": "months", "time_label": "Age"},
    ),
    "aids": _Dataset(
        DatasetInfo(
            "Transfusion AIDS",
            "People infected with HIV by blood transfusion and diagnosed with AIDS by July 1986. "
            "A case is on record only if it developed before that date, so the incubation time is "
            "right-truncated by the time from infection to July 1986.",
            "US Centers for Disease Control; Wang (1989), as distributed in the R package gss.",
            ("age",),
        ),
        RightTruncated,
        {"time": "incubation", "limit": "limit", "unit": "months", "time_label": "Incubation time"},
    ),
    "aids_double": _Dataset(
        DatasetInfo(
            "Transfusion AIDS (both limits)",
            "The transfusion AIDS cases again. AIDS was unknown before 1982, so a case is known "
            "only if it was diagnosed in the 54 months from then to July 1986, and the incubation "
            "time is truncated on both sides.",
            "US Centers for Disease Control; Wang (1989), as distributed in the R package gss.",
            ("age",),
        ),
        _since_1982,
        {
            **{"time": "incubation", "lower": "lower", "upper": "limit"},
            "unit": "months",
            "time_label": "Incubation time",
        },
        "aids",
    ),
    "hrs_like": _Dataset(
        DatasetInfo(
            "HRS-like (simulated)",
            "A simulated cohort in the image of the Health and Retirement Study, whose real data "
            "are restricted. People enrol in their fifties, at an age that depends on the "
            "covariates, and are followed for up to 20 years. The hazard rises with one index of "
            "current and former smoking (csmok, ssmok), low and medium education (ledu, medu), log "
            "BMI (bmi_a) and its square (bmi_a2), but is neither proportional nor additive.",
            "Simulated, with each sex's true index from Wang and Chiang (2018), Table 5.",
            cohorts.HRS_COVARIATES,
            cohorts.HRS_INDEX,
        ),
        LeftTruncated,
        {"entry": "entry", "exit": "exit", "event": "event", "unit": "years", "time_label": "Age"},
    ),
    "hepatitis_like": _Dataset(
        DatasetInfo(
            "Hepatitis-like (simulated)",
            "Simulated patients of a liver clinic, in the image of the Edinburgh hepatitis C "
            "series, whose real data are not public. A patient is seen only if referred before "
            "recruitment closed, and referral comes shortly before cirrhosis, so the clinic sees "
            "too many fast progressors. With so few events the weighted estimates stay biased. "
            "The log-normal joint model recovers the truth, but the data were simulated from that "
            "very model, which favours it.",
            "Simulated, with the true coefficients from Wang (2014), Table 3.9.",
            ("age", "hiv", "alcohol"),
            cohorts.HEPATITIS_COEFFICIENTS,
        ),
        Referred,
        {
            **{role: role for role in ("referral", "limit", "exit", "event")},
            "unit": "years",
            "time_label": "Time from infection",
        },
    ),
    "dementia_like": _Dataset(
        DatasetInfo(
            "Dementia-like (simulated)",
            "A simulated prevalent cohort in the image of the Canadian Study of Health and Aging. "
            "A survey finds those who are living with dementia, so survival from onset is "
            "left-truncated by the time from onset to the survey. Vascular dementia adds to the "
            "hazard of Alzheimer's disease, and says nothing about when the onset came, so the "
            "entry times too carry information on its effect.",
            "Simulated, with the sizes and the true effect from Huang and Qin (2013), section 3.2.",
            ("vascular",),
            cohorts.DEMENTIA_EFFECT,
        ),
        LeftTruncated,
        {
            **{role: role for role in ("entry", "exit", "event")},
            "unit": "years",
            "time_label": "Time from onset",
        },
    ),
}


def names() -> list[str]:
    """List the example datasets.

    Returns
    -------
    list of str
        The names that `load` and `info` take. Those that end in "_like" are simulated.

    Examples
    --------
    >>> import truncstats as ts
    >>> ts.datasets.names()[:2]
    ['channing', 'aids']
    """
    return list(_DATASETS)


def info(name: str) -> DatasetInfo:
    """Say what an example dataset is, and whom to credit for it.

    Parameters
    ----------
    name
        One of `names`.

    Returns
    -------
    DatasetInfo
        Its ``title``, ``description`` and ``source``, and the ``truth`` if it is simulated.

    Examples
    --------
    >>> import truncstats as ts
    >>> ts.datasets.info("hrs_like").simulated
    True
    """
    check_choice("name", name, _DATASETS)
    return _DATASETS[name].info


def load(name: str) -> Sample:
    """Load an example dataset, with its columns' roles already given.

    Parameters
    ----------
    name
        One of `names`. `info` has each one's description and source.

    Returns
    -------
    Sample
        The sample, ready for any estimator. Its table is ``sample.frame``.

    Examples
    --------
    >>> import truncstats as ts
    >>> channing = ts.datasets.load("channing")
    >>> print(len(channing.frame), channing.frame.event.sum())
    462 176
    """
    arguments = {"name": info(name).title, **_DATASETS[name].arguments}
    with (
        files("truncstats_data").joinpath(f"{_DATASETS[name].file or name}.csv").open("rb") as file
    ):
        return _DATASETS[name].design(pd.read_csv(file), **arguments)
