"""Copula models of dependent truncation."""
