"""Runs the comparisons, each in a process of its own."""

import argparse
import os
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent


def main() -> int:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or no process that is timed would be warm
    known = sorted(path.stem for path in HERE.glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    parser.add_argument("--data", type=Path, help="the folder of the public benchmark data")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"unknown comparison {min(unknown)!r}; choose from {', '.join(known)}")
    if len(arguments.names) == 1:
        module = import_module(f"benchmarks.{arguments.names[0]}")
        print(f"\n== {module.__doc__.strip()}\n", flush=True)
        module.main(arguments.data)
        return 0
    print(
        f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}",
        flush=True,
    )
    data = ["--data", str(arguments.data)] if arguments.data else []
    runs = [
        subprocess.run([sys.executable, "-m", "benchmarks", name, *data])
        for name in arguments.names or known
    ]
    return int(any(run.returncode for run in runs))


if __name__ == "__main__":
    sys.exit(main())
