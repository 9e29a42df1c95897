"""The generators of the simulated example datasets."""

import numpy as np
import pandas as pd

HRS_COVARIATES = ("csmok", "ssmok", "ledu", "medu", "bmi_a", "bmi_a2")
# Wang and Chiang (2018), Table 5.
HRS_INDEX = {
    "male": dict(zip(HRS_COVARIATES, (1.00, 0.39, 0.35, 0.09, 0.57, 0.66), strict=True)),
    "female": dict(zip(HRS_COVARIATES, (1.00, 0.25, 0.62, 0.07, 0.62, 1.01), strict=True)),
}


def _hrs_sex(sex: str, n: int, generator: np.random.Generator) -> pd.DataFrame:
    size, male = 2 * n, sex == "male"
    smoking = generator.choice(3, size, p=[0.27, 0.45, 0.28] if male else [0.45, 0.29, 0.26])
    schooling = generator.choice(3, size, p=[0.25, 0.50, 0.25] if male else [0.16, 0.60, 0.24])
    bmi = np.round(27 * np.exp(generator.normal(0, 0.17 if male else 0.21, size)), 1)
    bmi_a = np.log(bmi / 27).round(4)
    columns = [smoking == 2, smoking == 1, schooling == 2, schooling == 1]
    values = [*(column.astype(int) for column in columns), bmi_a, (bmi_a**2).round(5)]
    frame = pd.DataFrame(dict(zip(HRS_COVARIATES, values, strict=True)))

    # From age 50 the hazard is a (5 + r) exp(b (t - 50)) + c r, with r = exp(1.3 index): it rises
    # with the index at every age, but neither by a constant factor nor by a constant amount.
    risk = np.exp(1.3 * frame @ pd.Series(HRS_INDEX[sex]))
    a, b, c = (0.0003 if male else 0.0002), 0.11, 0.003
    ageing = np.log1p(b * generator.exponential(size=size) / (a * (5 + risk))) / b
    life = 50 + np.minimum(ageing, generator.exponential(size=size) / (c * risk))
    entry = 51 + generator.uniform(0, 9, size) + 1.5 * frame["ledu"] + 0.8 * frame["ssmok"]
    end = entry + np.minimum(20, generator.exponential(120, size))
    entry, life, end = (np.ceil(12 * age) / 12 for age in (entry, life, end))
    times = {"entry": entry.round(3), "exit": np.minimum(life, end).round(3)}
    cohort = pd.DataFrame({**times, "event": (life <= end).astype(int), "sex": sex, "bmi": bmi})
    return cohort.join(frame)[entry < life].head(n)


def hrs_like(seed: int = 0) -> pd.DataFrame:
    """A cohort in the image of the Health and Retirement Study. Ages are in years, to the month."""
    generator = np.random.default_rng(seed)
    sexes = [_hrs_sex("male", 4323, generator), _hrs_sex("female", 4724, generator)]
    return pd.concat(sexes, ignore_index=True)


# Wang (2014), Table 3.9.
HEPATITIS_COEFFICIENTS = {"Intercept": 3.628, "age": -0.011, "hiv": -0.313, "alcohol": -0.098}


def hepatitis_like(seed: int = 0, n: int = 387) -> pd.DataFrame:
    """A liver clinic's patients, in the image of the Edinburgh series. Times are in years."""
    generator, size = np.random.default_rng(seed), 8 * n
    frame = pd.DataFrame({"age": np.round(generator.gamma(4.5, 4.2, size), 1)})
    # Risk factors bring referral forward, so the clinic has more of them than these shares.
    for name, share in {"hiv": 0.045, "alcohol": 0.22, "male": 0.65, "idu": 0.75}.items():
        frame[name] = (generator.random(size) < share).astype(int)
    beta = pd.Series(HEPATITIS_COEFFICIENTS)
    mean = frame.assign(Intercept=1)[beta.index] @ beta
    life = np.exp(mean + generator.normal(0, 0.17, size))
    referral = life * generator.beta(14, 5, size)
    limit = generator.gamma(60, 19 / 60, size)
    end = limit + generator.uniform(0, 1, size)
    times = {"referral": referral, "limit": limit, "exit": np.minimum(life, end)}
    cohort = pd.DataFrame(times).round(2).assign(event=(life <= end).astype(int)).join(frame)
    return cohort[referral <= limit].head(n).reset_index(drop=True)


# Huang and Qin (2013), section 3.2: the combined estimate, in deaths a year.
DEMENTIA_EFFECT = {"vascular": 0.051}


def _dementia_group(vascular: int, n: int, generator: np.random.Generator) -> pd.DataFrame:
    size = 12 * n
    added = generator.exponential(size=size) / DEMENTIA_EFFECT["vascular"]
    life = np.minimum(5.1 * generator.weibull(1.35, size), added if vascular else np.inf)
    entry = generator.uniform(0, 20, size)
    end = entry + generator.uniform(4.5, 6, size)
    times = pd.DataFrame({"entry": entry, "exit": np.minimum(life, end)}).round(3)
    cohort = times.assign(event=(life <= end).astype(int), vascular=vascular)
    return cohort[times["entry"] < times["exit"]].head(n)


def dementia_like(seed: int = 0) -> pd.DataFrame:
    """A prevalent cohort in the image of the Canadian Study of Health and Aging, with its sizes.

    Times are in years from onset. Onsets came at a steady rate, whatever the diagnosis.
    """
    generator = np.random.default_rng(seed)
    groups = [_dementia_group(0, 637, generator), _dementia_group(1, 170, generator)]
    return pd.concat(groups, ignore_index=True)
