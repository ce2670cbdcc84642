"""Reads the Cell-DEVS models of CD++, in stages.

    lexer      comments and macros; every word keeps its file, line and column
    sections   sections, keys and values
    parsing    a rule set's syntax tree
    emitting   checks the tree, and writes numba source; functions and formulas are what it calls
    initial    the initial values, from keys and files
    spaces     a section as a cell space
    building   coupled models, links and generators
    logs       event files, and the table of states

Nothing of a file's text reaches the generated source but its numbers.
"""

from devs_kernel.cells.cdpp.building import load_ma
from devs_kernel.cells.cdpp.logs import read_events, write_states

__all__ = ["load_ma", "read_events", "write_states"]
