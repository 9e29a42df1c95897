"""The Panel components that show a state and change it."""
