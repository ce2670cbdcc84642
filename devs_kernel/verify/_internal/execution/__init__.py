"""Runs one scenario on a fresh model, with the rules and the monitors attached."""
