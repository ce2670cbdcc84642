"""Evaluates the modeller's properties while a model runs."""
