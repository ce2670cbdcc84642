"""Machine code. Only `cache` and `failures` may be imported before a run: the rest load numba."""
