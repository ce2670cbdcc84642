"""Parses the values of `devs schedule`'s options. click adds the option's name to a ValueError."""

import re
from collections.abc import Iterable

from devs_kernel.files.sheets import Numbers


def _number(text: str) -> float | None:
    return Numbers((), ",").read(text.strip())


def capacity(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name.strip() or (number := _number(value)) is None:
        raise ValueError(f"write a resource and a number, such as crew=4, not {text!r}.")
    return name.strip(), number


def delivery(text: str) -> tuple[str, tuple[float, float]]:
    """With no time, the material is there from the start."""
    name, _, value = text.rpartition("=")
    amount, time = map(_number, value.split("@", 1) if "@" in value else (value, "0"))
    if not name.strip() or amount is None or time is None:
        raise ValueError(f"write a material, amount and time, such as steel=20@5, not {text!r}.")
    return name.strip(), (time, amount)


def by_name(
    deliveries: Iterable[tuple[str, tuple[float, float]]],
) -> dict[str, list[tuple[float, float]]]:
    loads: dict[str, list[tuple[float, float]]] = {}
    spelling: dict[str, str] = {}
    for name, load in deliveries:
        loads.setdefault(spelling.setdefault(name.casefold(), name), []).append(load)
    return loads


def uncertainty(text: str) -> tuple[float, float]:
    """Parse the fractions by which an activity may be shorter and longer."""
    found = re.fullmatch(r"-?(\d+(?:\.\d+)?)%(?:\s*,\s*\+?(\d+(?:\.\d+)?)%)?", text.strip())
    if not found:
        raise ValueError(f"write 20%, or 10%,30% for shorter and longer, not {text!r}.")
    return float(found[1]) / 100, float(found[2] or found[1]) / 100
