"""Finds a model's faults, or reports exactly what was tried without finding one.

`check` tests a model with generated scenarios, `drive` runs one that you write, `explore` visits
every state of a finite model, and `compare` looks for inputs that tell two models apart.
"""

from devs_kernel.verify._internal.check.api import check
from devs_kernel.verify._internal.check.report import Report
from devs_kernel.verify._internal.compare.api import Comparison, compare
from devs_kernel.verify._internal.drive import Run, drive
from devs_kernel.verify._internal.explore.api import Exploration, explore
from devs_kernel.verify._internal.reporting.findings import Finding, VerificationError
from devs_kernel.verify.properties import (
    Property,
    always,
    conserves,
    eventually,
    invariant,
    never,
    precedes,
    received,
    responds,
    sent,
    terminal,
)

__all__ = [
    "Comparison",
    "Exploration",
    "Finding",
    "Property",
    "Report",
    "Run",
    "VerificationError",
    "always",
    "check",
    "compare",
    "conserves",
    "drive",
    "eventually",
    "explore",
    "invariant",
    "never",
    "precedes",
    "received",
    "responds",
    "sent",
    "terminal",
]
