"""Compares random functions with CPython for as long as asked. It exits 1 on a difference."""

import argparse
import math
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from tests.compiler.random_programs.comparison import Case, compiled, interpreted


def main():
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    parser.add_argument("--seeds", type=int, default=10**9, help="stop after so many")
    parser.add_argument("--minutes", type=float, default=math.inf, help="or after so long")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--pack", type=int, default=200, help="cases a compilation; 0 for none")
    parser.add_argument("--reasons", action="store_true", help="count the refusals by reason")
    options = parser.parse_args()
    counts, reasons, waiting = Counter(), defaultdict(list), defaultdict(list)
    end = time.monotonic() + 60 * options.minutes

    def note(way, case, verdict):
        counts[way, verdict.name] += 2 if case.mode == "results" else 1
        if verdict.name == "different":
            print(f"Seed {case.seed}, {way}:\n{verdict.detail}\n", flush=True)
        elif verdict.name in ("refused", "stopped"):
            reasons[verdict.name, verdict.detail[:90]].append(case.seed)

    def summary():
        print(
            ", ".join(f"{n} {way} {name}" for (way, name), n in sorted(counts.items())), flush=True
        )

    def compile_pack(mode):
        cases = waiting.pop(mode)
        for case, verdict in zip(cases, compiled(cases, folder), strict=True):
            note("compiled", case, verdict)
        summary()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for seed in range(options.first, options.first + options.seeds):
            case = Case(seed)
            note("interpreted", case, verdict := interpreted(case, folder))
            if options.pack and verdict.name in ("equal", "equal errors"):
                waiting[case.mode].append(case)
                if len(waiting[case.mode]) == options.pack:
                    compile_pack(case.mode)
            if seed % 1000 == 999:
                summary()
            if time.monotonic() > end:
                break
        for mode in list(waiting):
            compile_pack(mode)
    if options.reasons:
        for (name, reason), seeds in sorted(reasons.items(), key=lambda pair: -len(pair[1])):
            print(f"{len(seeds):6} {name}: {reason} (seeds {str(seeds[:3])[1:-1]})")
    summary()
    return int(any(name == "different" for _, name in counts))


if __name__ == "__main__":
    sys.exit(main())
