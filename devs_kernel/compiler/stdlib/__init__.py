"""The built-in types and functions that compiled code may use.

The modules here emit code. What can be written in the subset itself is in `in_python/`.
"""
