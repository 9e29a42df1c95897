"""Whether entry predicts the event, and why it does."""
