"""Cell-DEVS: a grid of cells, each with a value, a rule, and a delay of its own.

In a forest fire a cell that sees a burning neighbour decides to burn, but only after the time the
flames take to reach it. It then publishes its new value, which wakes its neighbours in turn.

    space, expansion                 the space as one atomic, and as an atomic for each cell
    rules, intrinsics, translating   a rule in Python, and as machine code
    grid, lookup_table, native/      the arrays, and the three ways to take a round on them
    cdpp/                            CD++ files
"""

from devs_kernel.cells.history import History
from devs_kernel.cells.neighbourhoods import hexagonal, moore, von_neumann
from devs_kernel.cells.rules import Cell
from devs_kernel.cells.space import CellSpace

__all__ = ["Cell", "CellSpace", "History", "hexagonal", "moore", "von_neumann"]
