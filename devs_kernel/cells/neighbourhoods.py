"""The usual neighbourhoods, as offsets. Any other list of offsets will do as well."""

from itertools import product

from devs_kernel.core.errors import ModelError

Offset = tuple[int, ...]
MAX_NEIGHBOURS = 2500


def moore(radius: int = 1, dimensions: int = 2) -> tuple[Offset, ...]:
    """Return the offsets of the square, or cube, around a cell."""
    if not (isinstance(radius, int) and radius >= 1 and dimensions in (1, 2, 3, 4)):
        raise ModelError("a neighbourhood has a whole radius from 1 up, and 1 to 4 dimensions.")
    if (2 * radius + 1) ** dimensions > 40 * MAX_NEIGHBOURS:
        raise ModelError(f"a neighbourhood can have at most {MAX_NEIGHBOURS:,} cells.")
    return tuple(filter(any, product(range(-radius, radius + 1), repeat=dimensions)))


def von_neumann(radius: int = 1, dimensions: int = 2) -> tuple[Offset, ...]:
    """Return the offsets of the cells within that many steps along the axes."""
    return tuple(each for each in moore(radius, dimensions) if sum(map(abs, each)) <= radius)


def hexagonal(radius: int = 1) -> tuple[Offset, ...]:
    """Return offsets in axial coordinates: each row is half a cell right of the one above."""
    return tuple(each for each in moore(radius) if abs(sum(each)) <= radius)
