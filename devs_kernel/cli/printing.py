"""Prints results on standard output, as text or as JSON."""

import json
import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from textwrap import indent
from typing import Any

from devs_kernel.cli.output_files import output_files
from devs_kernel.files.table import Table, show_cell
from devs_kernel.state.snapshot import describe, snapshot

_MOST_ROWS = 40


def print_json(content: Mapping[str, Any]) -> None:
    if errors := output_files().errors:
        content = {"error": "\n".join(errors), **content}
    json.dump(_strict(snapshot(_untabled(content))), sys.stdout, indent=2, allow_nan=False)
    print()


def picked(thing: object, names: str) -> dict[str, Any]:
    """Return these attributes, whose names are separated by spaces, as a JSON object."""
    return {name: getattr(thing, name) for name in names.split()}


def _untabled(value: Any) -> Any:
    """Replace each table by a mapping from its columns to lists of values."""
    if isinstance(value, Table):
        return {column: value[column] for column in value.columns}
    if isinstance(value, Mapping):
        return {key: _untabled(item) for key, item in value.items()}
    return value


def _strict(value: Any) -> Any:
    """Turn fractions into floats, and NaN and infinity into null, as strict JSON needs."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    return value


def show_results(results: Mapping[str, Mapping[str, Any]]) -> str:
    """Format the results as a paragraph for each component."""
    paragraphs = []
    for path, values in results.items():
        plain = {str(k): v for k, v in values.items() if not isinstance(v, Table)}
        width = max(map(len, plain), default=0)
        lines = [f"{name:<{width}}  {_show_value(value)}" for name, value in plain.items()]
        for name, table in values.items():
            if isinstance(table, Table):
                lines += [show_table(table)] if name == "table" else [f"{name}:", show_table(table)]
        if lines:
            paragraphs.append("\n".join([path, indent("\n".join(lines), "  ")]))
    return "\n\n".join(paragraphs)


def _show_value(value: Any) -> str:
    value = snapshot(value)
    return describe(value, _MOST_ROWS) if isinstance(value, list | dict) else show_cell(value)


def show_table(table: Table) -> str:
    if len(table) <= _MOST_ROWS:
        return str(table)
    head = Table(table.columns, table.rows[:_MOST_ROWS])
    return f"{head}\n... {len(table) - _MOST_ROWS:,} more rows; --tables or --json gives them all"
