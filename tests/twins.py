"""Slow, direct versions of the estimators, written from their definitions."""

import numpy as np


def at_risk(entry, exit, t, closed):
    return ((entry <= t) if closed == "both" else (entry < t)) & (t <= exit)


def ordered_pairs(entry, exit, event, closed):
    """[i, j] is true when i has an event while j is at risk, and j outlives i."""
    present = at_risk(entry[None, :], exit[None, :], exit[:, None], closed)
    outlives = (exit[None, :] > exit[:, None]) | ~event[None, :]
    return event[:, None] & present & outlives


def product_limit(entry, exit, event, weight, closed, t, given=-np.inf, min_at_risk=0):
    survival, greenwood = 1.0, 0.0
    for time in np.unique(exit[event & (exit <= t) & (exit > given)]):
        present = weight[at_risk(entry, exit, time, closed)].sum()
        deaths = weight[event & (exit == time)].sum()
        if present >= min_at_risk - 1e-9:
            survival *= 1 - deaths / present
            greenwood += deaths / present / (present - deaths) if present > deaths + 1e-9 else 0
    return survival, survival * np.sqrt(greenwood)


def logrank(entry, exit, event, weight, closed, group):
    members = np.unique(group)[:, None] == group
    difference, covariance = 0.0, 0.0
    for time in np.unique(exit[event]):
        present = members @ (weight * at_risk(entry, exit, time, closed))
        deaths = members @ (weight * (event & (exit == time)))
        n, d, share = present.sum(), deaths.sum(), present / present.sum()
        difference = difference + deaths - d * share
        ties = (n - d) / (n - 1) if n > 1 else 0
        covariance = covariance + d * ties * (np.diag(share) - np.outer(share, share))
    return difference @ np.linalg.pinv(covariance, rcond=1e-9) @ difference


def kendall(entry, exit, event, closed):
    """Tau and its standard error, for rows of weight one."""
    n, ordered = len(entry), ordered_pairs(entry, exit, event, closed)
    signs = ordered * np.sign(entry[None, :] - entry[:, None])
    signs = signs + signs.T
    tied_events = event[:, None] & event[None, :] & (exit[:, None] == exit[None, :])
    pairs = ordered.sum() + np.triu(tied_events, 1).sum()
    spread = np.sum(signs.sum(axis=1) ** 2 - (signs**2).sum(axis=1))
    error = np.sqrt((n - 1) / (n - 2) * spread) / pairs if spread > 0 and n > 2 else np.nan
    return signs.sum() / 2 / pairs, error


def aft_pair_terms(entry, exit, event, closed, covariates):
    """[i, j, k]: what the ordered pair adds to the log-rank scores and to minus Kendall's."""
    logrank_terms = covariates[:, None, :] - covariates[None, :, :]
    kendall_terms = np.sign(entry[:, None] - entry[None, :])[:, :, None]
    ordered = ordered_pairs(entry, exit, event, closed)[:, :, None]
    return ordered * np.concatenate([logrank_terms, kendall_terms], axis=2)
