"""Decides which stored runs a study may resume, and stores its new ones."""

import json
import os
from array import array
from collections.abc import Mapping
from typing import Any

from devs_kernel.core.errors import listing
from devs_kernel.state.snapshot import snapshot
from devs_kernel.studies.database import Case, Database, Record
from devs_kernel.studies.inputs import Digests, Input, changes_among, named_files, place_of
from devs_kernel.studies.preparing import Prepared
from devs_kernel.studies.runner import Batch, Runner
from devs_kernel.studies.runs import MAX_RUNS, RunBlock

_REPEATED, _REPEATED_WITH_WARM_UP = 1, 20
"""This many runs with no record of inputs are repeated. Some counted a warm-up's end twice."""


class StoredCase:
    """The case in the database that an alternative's runs belong to.

    `digests` gives those of inputs, and remembers them for the length of the study.
    """

    def __init__(
        self,
        database: Database,
        prepared: Prepared,
        parameters: Mapping[str, Any],
        digests: Digests,
    ) -> None:
        self._database = database
        job, survey = prepared.job, prepared.survey
        conditions = {"until": job.until, "warm_up": job.warm_up}
        conditions |= {"resolution": job.resolution, "classic": job.engine == "classic"}
        name = prepared.name.encode(errors="backslashreplace").decode()
        plain = Case(name, _text(parameters), _text(conditions), survey.digest)
        place = place_of(survey)
        self._named = named_files(survey, digests)
        self._from_the_build = prepared.inputs | {place}
        self._stored: set[Input] = set()
        self.note = ""
        variants = database.variants(plain)
        changed: list[str] = []
        for self.case, inputs in variants.items():
            if not inputs:
                if self._can_repeat(prepared):
                    return
            elif changes := changes_among(inputs, place, digests):
                changed = changed or changes
            else:
                return
        self.case, number = plain, 1
        while self.case in variants:
            number += 1
            self.case = plain._replace(digest=f"{plain.digest}-{number}")
        if changed:
            self.note = f"The database has runs from before {listing(changed)} changed, left apart."
        elif database.has_other_versions(self.case):
            self.note = "The database has runs of another version of the model, left apart."

    def _can_repeat(self, prepared: Prepared) -> bool:
        """Whether runs with no record of their inputs come out the same, and read nothing."""
        last = self._database.last_seed([self.case]) or 0
        first = last - last % MAX_RUNS
        blocks = self._database.read(self.case, range(first, first + MAX_RUNS))
        count = _REPEATED_WITH_WARM_UP if prepared.job.warm_up else _REPEATED
        stored = dict(sorted(_by_seed(blocks).items())[-count:])
        batch = Runner(prepared.job).run(list(stored))
        if not stored or _by_seed(batch.blocks) != stored or batch.inputs - prepared.inputs:
            return False
        self.write(batch._replace(blocks=[]))
        return True

    def write(self, batch: Batch) -> None:
        self._named = {i for i in self._named if os.path.abspath(i.name) not in batch.written}
        new = (self._from_the_build | self._named).union(batch.inputs) - self._stored
        self._stored |= new
        self._database.write(Record(self.case, batch.blocks, new, batch.left_out))


def _by_seed(blocks: list[RunBlock]) -> dict[int, object]:
    """Map seeds to results as text, in which NaN equals NaN."""
    return {seed: (b.layout, repr(array("d", each))) for b in blocks for seed, each in b.runs()}


def _text(values: Mapping[str, Any]) -> str:
    """Write values as JSON, so that equal values give equal text however they were written."""
    plain = json.loads(json.dumps(snapshot(values), default=str, skipkeys=True), parse_constant=str)
    whole = {k: int(v) for k, v in plain.items() if isinstance(v, float) and v.is_integer()}
    return json.dumps(plain | whole, sort_keys=True)
