"""Result types, the bootstrap, progress and cancellation."""
