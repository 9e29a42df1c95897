"""Reading users' files, and writing tables and reports."""
