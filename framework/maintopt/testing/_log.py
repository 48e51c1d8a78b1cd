"""How a running suite tells what it finds, so that nothing is lost if it hangs or crashes."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

from maintopt.errors import BudgetSpent, MaintoptError
from maintopt.testing._report import Check, Report

Event = tuple[Any, ...]

# Importing and compiling may take this many times the patience.
SLOW_START = 6


class Fault(Exception):
    """A check has failed. The message says what to change."""


class Log:
    """The suite's end of the line."""

    def __init__(self, send: Callable[[Event], None], patience: float) -> None:
        self.send, self.patience = send, patience
        self._last_beat = 0.0

    def fail(self, check: str, instance: str, text: str) -> None:
        self.send(("fail", check, instance, text))

    def ran(self, *checks: str) -> None:
        self.send(("ran", checks))

    def used(self, instance: str) -> None:
        self.send(("used", instance))

    def note(self, text: str) -> None:
        self.send(("note", text))

    def expect(self, check: str, instance: str, seconds: float, if_silent: str) -> None:
        """Fail this check, and end the suite, unless there is word within the time."""
        self.send(("expect", check, instance, seconds, if_silent))

    def alive(self) -> None:
        """Start the time of `expect` afresh."""
        if monotonic() - self._last_beat > self.patience / 20:
            self._last_beat = monotonic()
            self.send(("alive",))

    def stop(self) -> None:
        """Ask to be ended, from within code that no exception can leave."""
        self.send(("stop",))

    @contextmanager
    def checking(self, check: str, instance: str) -> Iterator[None]:
        """A Fault in the block, or any other error, fails the check and ends only the block."""
        seconds = SLOW_START * self.patience
        self.expect(check, instance, seconds, "it did not return. Look for a loop with no end.")
        try:
            yield
        except (Exception, SystemExit, BudgetSpent) as error:
            self.fail(check, instance, explain(error))


def explain(error: BaseException) -> str:
    """An error as a fault: its message and, if it is no message of ours, the line to mend."""
    if isinstance(error, Fault | MaintoptError):
        return str(error)
    core = str(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)
    # The first frame outside the core is the plugin's, and so is the last one in that folder.
    outside = [f for f in frames if not f.filename.startswith(core) and "contextlib" not in f[0]]
    own = [f for f in outside if Path(f.filename).parent == Path(outside[0].filename).parent]
    frame = (own or frames)[-1]
    return (
        f"it raised {type(error).__name__}: {error}. "
        f"Mend {frame.name}() in {frame.filename}, line {frame.lineno}."
    )


class Tally:
    """The other end of the line, which makes the report."""

    def __init__(self, kind: Any, name: str, meanings: Mapping[str, str]) -> None:
        self._kind, self._name, self._meanings = kind, name, meanings
        self._faults: dict[str, dict[str, list[str]]] = {check: {} for check in meanings}
        self._ran: set[str] = set()
        self._instances: dict[str, None] = {}
        self._notes: dict[str, None] = {}
        self._finished = False

    def take(self, event: Event) -> None:
        match event:
            case ("fail", check, instance, text):
                places = self._faults[check].setdefault(text, [])
                places += [instance] if instance not in places else []
            case ("ran", checks):
                self._ran.update(checks)
            case ("used", instance):
                self._instances[instance] = None
            case ("note", text):
                self._notes[text] = None
            case ("done",):
                self._finished = True

    def report(self) -> Report:
        checks = []
        for name, meaning in self._meanings.items():
            faults = tuple(_placed(text, places) for text, places in self._faults[name].items())
            status: Any = "passed" if name in self._ran else "skipped"
            if faults or not self._finished:
                status = "failed" if faults else "unfinished"
            checks.append(Check(name, meaning, status, faults))
        return Report(
            self._kind, self._name, tuple(checks), tuple(self._instances), tuple(self._notes)
        )


def _placed(text: str, places: list[str]) -> str:
    if not places[0]:
        return text[0].upper() + text[1:]
    others = f" and {len(places) - 1} more" if len(places) > 1 else ""
    return f"On [{places[0]}]{others}: {text}"
