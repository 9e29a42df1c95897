"""Hazard regression: Cox, additive hazards, and the partial-rank single index."""
