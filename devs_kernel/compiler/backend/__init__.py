"""The back end: numba, the cache of machine code, and what that code calls at run time.

Importing `build`, `numba_internals`, `primitives`, `runtime` or `garbage_collector` loads numba.
"""
