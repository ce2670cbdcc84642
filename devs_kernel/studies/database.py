"""The run database: SQLite, with the version of its format in `user_version`.

A *case* is a model with its parameters and the length of its runs. Its `digest` covers the model's
code and values, so a changed model is another case. A run's figures are a JSON array, and their
names are kept once, in `layouts`. The view `results` has a row for each figure.

Two more tables are added to a file that lacks them. `inputs` has what the runs of a case read, and
cases that differ only in that have a number after their digest. `left_out` has the results that
were no numbers.

The file is in write-ahead mode, in which a reader does not block a writer. Runs that cannot be
written all the same are kept in memory and tried again.
"""

import json
import math
import os
import sqlite3
from array import array
from collections.abc import Iterable, Iterator, Set
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from devs_kernel import __version__
from devs_kernel.core.errors import InputError
from devs_kernel.engines.result import Layout
from devs_kernel.files.writing import FilePath
from devs_kernel.studies.inputs import Input
from devs_kernel.studies.runs import RunBlock, count_runs, joined

FORMAT = 1
_OURS = int.from_bytes(b"DEVS")
_SCHEMA = """
CREATE TABLE cases (
    id INTEGER PRIMARY KEY,
    model TEXT NOT NULL,
    parameters TEXT NOT NULL,
    conditions TEXT NOT NULL,
    digest TEXT NOT NULL,
    version TEXT NOT NULL,
    UNIQUE (model, parameters, conditions, digest, version)
);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    case_id INTEGER NOT NULL REFERENCES cases,
    seed INTEGER NOT NULL,
    engine TEXT NOT NULL,
    layout_id INTEGER REFERENCES layouts,
    figures TEXT,
    error TEXT,
    PRIMARY KEY (case_id, seed)
);
CREATE VIEW results AS
SELECT case_id, model, parameters, seed,
    json_extract(names, '$[' || figure.key || '][0]') AS component,
    json_extract(names, '$[' || figure.key || '][1]') AS result,
    figure.value AS value
FROM runs JOIN cases ON cases.id = case_id JOIN layouts ON layouts.id = layout_id,
    json_each(figures) AS figure
"""
_ADDITIONS = (
    "CREATE TABLE IF NOT EXISTS inputs (case_id INTEGER NOT NULL REFERENCES cases, "
    "kind TEXT NOT NULL, name TEXT NOT NULL, digest TEXT NOT NULL, "
    "PRIMARY KEY (case_id, kind, name, digest))",
    "CREATE TABLE IF NOT EXISTS left_out (case_id INTEGER NOT NULL REFERENCES cases, "
    "name TEXT NOT NULL, PRIMARY KEY (case_id, name))",
)
_SAME = "model = ? AND parameters = ? AND conditions = ?"
_NUMBER = f"SELECT id FROM cases WHERE {_SAME} AND digest = ? AND version = ?"
_PATIENCE, _BRIEFLY, _AT_THE_END = 60, 0.1, 3
"""Seconds to wait for a lock: to read, to write while the runs go on, and to write the last."""


class Case(NamedTuple):
    """`parameters` and `conditions` are JSON objects."""

    model: str
    parameters: str
    conditions: str
    digest: str
    version: str = __version__


class Record(NamedTuple):
    case: Case
    blocks: list[RunBlock]
    inputs: Set[Input]
    left_out: Set[tuple[str, str]]


class Database:
    def __init__(self, path: FilePath) -> None:
        self._path = Path(path)
        self._layouts: dict[Layout, int] = {}
        self._unwritten: list[Record] = []
        self._write_error, self._retry_at = "", 0.0
        self._has_waited = False
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(self._path.absolute(), isolation_level=None)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: cannot open the database: {error}.") from None
        try:
            self._require_format()
        except BaseException:
            self._connection.close()
            raise

    def close(self) -> None:
        try:
            self._flush(_BRIEFLY)
        finally:
            self._connection.close()

    @contextmanager
    def _transaction(self, mode: str, seconds: float) -> Iterator[sqlite3.Connection]:
        connection = self._connection
        connection.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")
        if mode == "IMMEDIATE":
            with suppress(sqlite3.OperationalError):  # it fails while another reads
                connection.execute("PRAGMA journal_mode = WAL")
        try:
            connection.execute(f"BEGIN {mode}")
            yield connection
            connection.commit()
        except BaseException:
            self._layouts.clear()
            connection.rollback()
            raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(
                f"{self._path}: cannot use the database: {error}. Mend that, or name another file."
            ) from None

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._explained(), self._transaction("DEFERRED", _PATIENCE) as db:
            yield db

    def _require_format(self) -> None:
        with self._reading() as db:
            is_new = self._is_new(db)
        with self._explained():
            try:
                with self._transaction("IMMEDIATE", _PATIENCE if is_new else _BRIEFLY) as db:
                    if is_new := self._is_new(db):
                        for statement in (*_SCHEMA.split(";"), *_ADDITIONS):
                            db.execute(statement)
                        db.execute(f"PRAGMA application_id = {_OURS}")
                    db.execute(f"PRAGMA user_version = {FORMAT}")  # fails if it is read-only
                    if not is_new:
                        db.rollback()
            except sqlite3.OperationalError as error:
                if is_new or not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise

    def _is_new(self, db: sqlite3.Connection) -> bool:
        (owner,), (version,), (tables,) = (
            db.execute(question).fetchone()
            for question in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if not (owner or version or tables):
            return True
        if owner != _OURS:
            raise InputError(f"{self._path} is some other program's database. Name a new file.")
        if version != FORMAT:
            raise InputError(
                f"{self._path} has format {version}, and this devs-kernel reads format "
                f"{FORMAT}. Upgrade devs-kernel, or name a new file."
            )
        return False

    @staticmethod
    def _rows(db: sqlite3.Connection, table: str, case: Case) -> list[Any]:
        """Return a case's rows in one of the tables that an older file lacks."""
        if not db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchone():
            return []
        rows = db.execute(f"SELECT * FROM {table} WHERE case_id = ({_NUMBER})", case)
        return [row[1:] for row in rows]

    def variants(self, case: Case) -> dict[Case, set[Input]]:
        """Return the stored cases that differ from this one only in inputs, the latest first.

        Each has its inputs, or none if it was stored by a version that did not record them.
        """
        query = (
            f"SELECT digest FROM cases WHERE {_SAME} AND digest GLOB ? || '*' AND version = ? "
            "AND EXISTS (SELECT 1 FROM runs WHERE case_id = cases.id) ORDER BY id DESC"
        )
        with self._reading() as db:
            cases = [case._replace(digest=row[0]) for row in db.execute(query, case).fetchall()]
            return {
                each: {
                    Input(kind, os.fsdecode(name), digest)
                    for kind, name, digest in self._rows(db, "inputs", each)
                }
                for each in cases
            }

    def left_out(self, case: Case) -> set[tuple[str, str]]:
        with self._reading() as db:
            return {tuple(json.loads(name)) for (name,) in self._rows(db, "left_out", case)}

    def has_other_versions(self, case: Case) -> bool:
        """Whether it holds runs that differ from this case's only in the model or the package."""
        query = (
            f"SELECT 1 FROM cases JOIN runs ON case_id = cases.id WHERE {_SAME} "
            "AND NOT (digest = ? AND version = ?) LIMIT 1"
        )
        with self._reading() as db:
            return db.execute(query, case).fetchone() is not None

    def last_seed(self, cases: Iterable[Case]) -> int | None:
        """Return the seed of the latest run of any of these cases."""
        query = f"SELECT max(rowid), seed FROM runs WHERE case_id = ({_NUMBER})"
        with self._reading() as db:
            found = [db.execute(query, case).fetchone() for case in cases]
        found = [row for row in found if row[0] is not None]
        return int(max(found)[1]) if found else None

    def read(self, case: Case, seeds: range) -> list[RunBlock]:
        """Read the runs that did not fail. A failure may have been the host's, so it is retried."""
        query = (
            "SELECT seed, engine, layout_id, figures FROM runs "
            f"WHERE case_id = ({_NUMBER}) AND seed >= ? AND seed < ? AND error IS NULL"
        )
        with self._reading() as db:
            rows = db.execute(query, (*case, seeds.start, seeds.stop)).fetchall()
            try:
                layouts = {key: self._read_layout(db, key) for key in {row[2] for row in rows}}
                return joined(
                    RunBlock([seed], engine, layouts[key], _unpacked(text, len(layouts[key])))
                    for seed, engine, key, text in rows
                )
            except (ValueError, TypeError):
                raise sqlite3.DataError(f"a run of {case.model} has been altered") from None

    @staticmethod
    def _read_layout(db: sqlite3.Connection, key: int) -> Layout:
        (text,) = db.execute("SELECT names FROM layouts WHERE id = ?", (key,)).fetchone()
        return tuple((path, name) for path, name in json.loads(text))

    def write(self, record: Record) -> None:
        self._unwritten.append(record)
        if monotonic() >= self._retry_at:
            self._flush(_BRIEFLY)

    def finish(self) -> str:
        """Write what is still in memory. It returns a note for the user if that cannot be done."""
        self._flush(_BRIEFLY if self._has_waited else _AT_THE_END)
        self._has_waited = bool(self._unwritten)
        if not (count := sum(count_runs(record.blocks) for record in self._unwritten)):
            return ""
        advice = " Close the program that has it open." * ("locked" in self._write_error)
        return f"{count:,} runs could not be stored in {self._path}: {self._write_error}.{advice}"

    def _flush(self, seconds: float) -> None:
        if not self._unwritten:
            return
        try:
            with self._transaction("IMMEDIATE", seconds) as db:
                for statement in _ADDITIONS:
                    db.execute(statement)
                for record in self._unwritten:
                    self._insert(db, record)
        except sqlite3.Error as error:
            self._write_error, self._retry_at = str(error), monotonic() + 20 * _BRIEFLY
        else:
            self._unwritten.clear()

    def _insert(self, db: sqlite3.Connection, record: Record) -> None:
        case, blocks, inputs, left_out = record
        db.execute("INSERT OR IGNORE INTO cases VALUES (NULL, ?, ?, ?, ?, ?)", case)
        (number,) = db.execute(_NUMBER, case).fetchone()
        rows: list[tuple[Any, ...]] = []
        for block in blocks:
            key = None if block.error is not None else self._layout_key(db, block.layout)
            for seed, figures in block.runs():
                text = None if key is None else _packed(figures)
                rows.append((number, seed, block.engine, key, text, block.error))
        db.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)", rows)
        rows = [(number, kind, _encoded(name), digest) for kind, name, digest in inputs]
        db.executemany("INSERT OR IGNORE INTO inputs VALUES (?, ?, ?, ?)", rows)
        rows = [(number, json.dumps(key)) for key in left_out]
        db.executemany("INSERT OR IGNORE INTO left_out VALUES (?, ?)", rows)

    def _layout_key(self, db: sqlite3.Connection, layout: Layout) -> int:
        if layout not in self._layouts:
            text = (json.dumps(layout),)
            db.execute("INSERT OR IGNORE INTO layouts VALUES (NULL, ?)", text)
            (key,) = db.execute("SELECT id FROM layouts WHERE names = ?", text).fetchone()
            self._layouts[layout] = key
        return self._layouts[layout]


def _encoded(name: str) -> str | bytes:
    """Encode a file name as bytes if it is not valid text."""
    return name if name.isprintable() else os.fsencode(name)


def _packed(figures: bytes) -> str:
    """Write figures as JSON, with null for NaN and an overflowing number for infinity."""
    text = json.dumps(array("d", figures).tolist(), separators=(",", ":"))
    return text.replace("NaN", "null").replace("Infinity", "9e999")


def _unpacked(text: str, count: int) -> bytes:
    figures = array("d", [math.nan if each is None else each for each in json.loads(text)])
    if len(figures) != count:
        raise ValueError(text)
    return figures.tobytes()
