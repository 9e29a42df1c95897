import truncstats as ts
from truncstats.errors import muted

BIASED = "Follow-up is too short for this estimator"


def test_a_weighted_fit_says_first_that_short_follow_up_biases_it():
    short = ts.datasets.load("hepatitis_like")
    long = ts.simulation.ReferralDesign().draw(400).sample
    with muted():
        for fit in (ts.least_squares_aft, ts.transformation_model):
            assert fit(short, "hiv").interpretation.startswith(BIASED)
            assert BIASED not in fit(long, "w1").interpretation
        assert BIASED not in ts.transformation_model(short, "hiv", horizon=22).interpretation
