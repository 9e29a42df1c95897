"""Parametric models of the time to the event, for every design."""
