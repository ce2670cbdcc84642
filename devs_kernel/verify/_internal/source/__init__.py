"""Reads the modeller's source code, for locations and for literals."""
