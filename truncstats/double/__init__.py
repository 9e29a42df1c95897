"""Double truncation: the curve, the chance of being seen, and the test of independence."""
