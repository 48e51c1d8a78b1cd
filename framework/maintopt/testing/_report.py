"""What the suite gives back."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any, Literal

_FORMAT = 1
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Check:
    """The outcome of one check."""

    name: str
    """Such as `budget`."""
    meaning: str
    """What passing it shows, in a sentence."""
    status: Literal["passed", "failed", "skipped", "unfinished"]
    """Skipped if nothing gave it work. Unfinished if another check's failure ended the suite."""
    faults: tuple[str, ...] = ()
    """What went wrong, on which instance, and what to change."""


@dataclass(frozen=True)
class Report:
    """The outcome of the suite for one solver or problem type."""

    kind: Literal["solver", "problem type"]
    """Which of the two was checked."""
    name: str
    """Its name."""
    checks: tuple[Check, ...]
    """Each check's outcome."""
    instances: tuple[str, ...] = ()
    """The instances that it was tried on."""
    notes: tuple[str, ...] = ()
    """Advice that fails no check."""

    @property
    def failures(self) -> dict[str, tuple[str, ...]]:
        """The faults of each check that failed."""
        return {check.name: check.faults for check in self.checks if check.faults}

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return not self.failures

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON data."""
        return {"format": _FORMAT, "passed": self.passed, **asdict(self)}

    def __str__(self) -> str:
        lines = []
        for check in self.checks:
            status = "FAILED" if check.faults else check.status
            lines.append(f"{status:<11}{check.name:<14}{check.meaning}")
            lines += [textwrap.indent(fault, " " * 4) for fault in check.faults[:_MOST_SHOWN]]
            if len(check.faults) > _MOST_SHOWN:
                lines.append(f"    ... and {len(check.faults) - _MOST_SHOWN} more.")
        verdict = "passes" if self.passed else f"fails: {', '.join(self.failures)}"
        lines += [f"Note: {note}" for note in self.notes]
        lines.append(f"The {self.kind} {self.name!r} {verdict}. Instances: {len(self.instances)}.")
        return "\n".join(lines)


class ConformanceError(AssertionError):
    """A check failed. `report` has the details.

    Args:
        report: The outcome of the whole suite.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report
