"""Competing events: the cumulative incidence, and regression on it."""
