"""Product-limit curves, and tests and measures that need no model."""
