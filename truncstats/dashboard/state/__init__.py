"""The state of an analysis as parameters, and the work that follows from it. No Panel."""
