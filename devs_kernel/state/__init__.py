"""What a model's state is, and how to compare, copy and restore it."""
