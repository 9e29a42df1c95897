"""The sample types, their validation, and formulas."""
