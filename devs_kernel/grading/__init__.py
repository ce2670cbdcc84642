"""Grades a folder of submissions by comparing each with a reference model."""
