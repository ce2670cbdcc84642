"""`check` generates scenarios, runs them, and shrinks those that fail."""
