"""Runs a `StockFlow`. Its equations are parsed, planned, emitted as Python, and integrated."""
