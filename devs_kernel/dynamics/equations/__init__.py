"""Runs a `StockFlow`. Its equations are parsed, flattened, emitted as Python, and integrated."""
