"""Runs a suite in a child process, so that a plugin that hangs or crashes only fails a check."""

import multiprocessing
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from maintopt import registry
from maintopt.errors import ConfigError, Notice, PluginError
from maintopt.testing._log import SLOW_START, Log, Tally

Suite = Callable[[Log], None]

_DAY = 86_400


def watch(suite: Suite, tally: Tally, patience: float) -> None:
    """Run the suite, and tell the tally what it finds.

    A fresh process is safest, since a fork inherits libraries whose threads it lacks. But only a
    fork can see a class that was defined in a function, a script or a notebook.
    """
    if not 0 < patience <= _DAY:
        raise ConfigError(f"must be above 0 and at most {_DAY:,} seconds.", ["patience"])
    try:
        packed = pickle.dumps(suite)
    except (pickle.PicklingError, AttributeError, TypeError):
        packed = None
    if packed and _supervise("spawn", packed, tally, patience):
        return
    if "fork" not in multiprocessing.get_all_start_methods():
        raise PluginError(
            "The checks run in a fresh process, which cannot import this class. "
            "Define it at the top level of a module, and import it from there."
        )
    _supervise("fork", suite, tally, patience)


def _supervise(method: str, suite: Suite | bytes, tally: Tally, patience: float) -> bool:
    """False if the child could not import what is to be checked."""
    context: Any = multiprocessing.get_context(method)
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(suite, registry.plugin_files(), sender, patience))
    with _main_hidden(method == "spawn"):
        child.start()
    sender.close()
    check, instance, seconds = "interface", "", max(SLOW_START * patience, 120)
    if_silent = "it could not be imported in time. Do no lengthy work at import."
    try:
        while receiver.poll(seconds):
            tally.take(event := receiver.recv())
            if event[0] == "expect":
                _, check, instance, seconds, if_silent = event
            elif event[0] in ("done", "stop", "unreachable"):
                return event[0] != "unreachable"
        text = f"{if_silent} It was stopped after {seconds:.3g} s; if it is only slow, allow more"
        tally.take(("fail", check, instance, f"{text} with --patience."))
    except EOFError:
        child.join(5)
        text = (
            f"the process died with exit code {child.exitcode}. "
            "Look for an index out of range in compiled code, or a call that exits."
        )
        tally.take(("fail", "interface", instance, text))
    finally:
        child.kill()
        child.join()
        receiver.close()
    return True


@contextmanager
def _main_hidden(hide: bool) -> Iterator[None]:
    """A spawned child would run the caller's script again, checks and all."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__") if hide else main
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _serve(suite: Suite | bytes, plugins: list[Path], sender: Any, patience: float) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warnings.simplefilter("ignore", Notice)
    with open(os.devnull, "w") as nowhere:  # a plugin's prints would bury the report
        os.dup2(nowhere.fileno(), 1)
        sys.stdout = nowhere
        if isinstance(suite, bytes):
            try:
                for path in plugins:
                    registry.add_plugin(path)
                suite = pickle.loads(suite)
            except Exception:
                sender.send(("unreachable",))
                return
        assert callable(suite)
        log = Log(sender.send, patience)
        with log.checking("interface", ""):
            suite(log)
            log.send(("done",))
        log.stop()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
