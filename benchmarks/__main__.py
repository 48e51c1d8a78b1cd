"""Runs the comparisons, each in a process of its own."""

import argparse
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from benchmarks._harness import QUICK

HERE = Path(__file__).parent


def main() -> int:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or no process that is timed would be warm
    rooms = {path.stem: path.parent.name for path in HERE.glob("*/[a-z]*.py")}
    known = sorted(rooms)
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    parser.add_argument("--data", type=Path, help="the folder of the public benchmark data")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that all run")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"unknown comparison {min(unknown)!r}; choose from {', '.join(known)}")
    if arguments.quick:
        os.environ[QUICK] = "1"
    if len(arguments.names) == 1:
        (name,) = arguments.names
        module = import_module(f"benchmarks.{rooms[name]}.{name}")
        print(f"\n== {module.__doc__.strip()}\n", flush=True)
        module.main(arguments.data)
        return 0
    machine = f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print("A quick run, whose figures mean nothing." if arguments.quick else machine, flush=True)
    data = ["--data", str(arguments.data)] if arguments.data else []

    def fails(name: str) -> bool:
        command = [sys.executable, "-m", "benchmarks", name, *data]
        done = subprocess.run(command, capture_output=arguments.quick, text=True)
        if arguments.quick:  # whole, since two run at once
            print(done.stdout + done.stderr, end="", flush=True)
        return bool(done.returncode)

    names = arguments.names or known
    with ThreadPoolExecutor(2 if arguments.quick else 1) as pool:
        failed = [name for name, bad in zip(names, pool.map(fails, names), strict=True) if bad]
    if failed:
        print(f"\nThese comparisons failed: {', '.join(failed)}")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
