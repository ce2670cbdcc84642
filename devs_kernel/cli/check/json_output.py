"""Builds the JSON object that `devs check --json` prints."""

from dataclasses import asdict
from typing import Any

from devs_kernel.cli.printing import picked
from devs_kernel.state.snapshot import snapshot
from devs_kernel.verify import Comparison, Exploration, Finding, Report
from devs_kernel.verify._internal.explore.search import INTERRUPTION


def finding_json(finding: Finding) -> dict[str, Any]:
    place, scenario = finding.place, finding.scenario
    return {
        **picked(finding, "kind component message hint time"),
        "file": place and place.short_file,
        "line": place and place.line,
        "source": place and place.source,
        "scenario": scenario and snapshot(scenario),
        **picked(finding, "table test"),
    }


def reports_json(reports: list[Report], seed: int) -> dict[str, Any]:
    return {
        "ok": all(reports),
        "seed": seed,
        "interrupted": reports[-1]._interrupted,
        "models": [_report_json(report) for report in reports],
    }


def _report_json(report: Report) -> dict[str, Any]:
    return {
        "model": report.model,
        "ok": bool(report),
        **picked(report, "seed engine scenarios longest"),
        "failures": [finding_json(finding) for finding in report.failures],
        "warnings": [finding_json(finding) for finding in report.warnings],
        "properties": [{**asdict(each), "status": each.status} for each in report.properties],
        "coverage": [asdict(entry) for entry in report.coverage],
        **picked(report, "untested notes"),
    }


def exploration_json(result: Exploration) -> dict[str, Any]:
    return {
        "model": result.model,
        "ok": bool(result),
        "interrupted": result.stopped == INTERRUPTION,
        "states": result.states,
        "states_without_clocks": len(result._graph.states),
        "transitions": result.transitions,
        "failures": [finding_json(result.failure)] if result.failure else [],
        "stopped": result.stopped or None,
        **picked(result, "proved covers not_covered"),
    }


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    return {
        "model": comparison.model,
        "reference": comparison.reference,
        "ok": bool(comparison),
        "verdict": comparison.verdict,
        "seed": comparison.seed,
        "interrupted": False,  # a comparison that is cut short has no verdict to print
        "scenarios": comparison.scenarios,
        "outputs": comparison.outputs,
        "failures": [finding_json(comparison.failure)] if comparison.failure else [],
        "notes": comparison.notes,
    }
