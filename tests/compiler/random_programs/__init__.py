"""Differential testing of the translator: random functions, compiled and run by CPython.

expressions.txt  templates of expressions of each type; statements.txt has the statements
prelude.py       the classes and functions that the templates name, and their data
generator.py     fills in the templates, from a seed
interpreter.py   runs the generated numba source as Python, which takes no time to compile
comparison.py    runs a function both ways, as a transition, as `results` or as a cell's rule
"""
