"""Numba code that several families of estimators share."""
