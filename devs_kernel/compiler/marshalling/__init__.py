"""Copies Python objects into the memory of a run, and back."""
