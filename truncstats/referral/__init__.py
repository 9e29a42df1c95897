"""Referral bias: inverse weighting by the polar product-limit estimator."""

# Importing it teaches product_limit about referred samples.
from truncstats.referral import curve as curve
