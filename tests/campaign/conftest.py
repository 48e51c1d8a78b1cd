import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from maintopt import ConfigError
from maintopt.campaign import read_results


class Lab:
    """A scratch folder with the toy plugin, in which campaigns run as real processes."""

    configs = Path(__file__).parents[2] / "configs"

    def __init__(self, folder):
        self.folder, self.notes, self.started = folder, folder / "notes", []
        self.notes.mkdir()
        self.env = os.environ | {"TOY_NOTES": str(self.notes)}
        shutil.copy(Path(__file__).with_name("toys.py"), folder)

    @staticmethod
    def digits(*offsets):
        return [{"problem": {"type": "digits", "offset": n}, "label": f"d{n}"} for n in offsets]

    def write(self, **keys):
        keys = {"instances": self.digits(0), "budget": {"evaluations": 20}} | keys
        (self.folder / "c.json").write_text(json.dumps({"campaign": keys}, indent=1))

    def spawn(self, *arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        options = {"cwd": self.folder, "env": self.env} | pipes | options
        self.started.append(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
        return self.started[-1]

    def start(self, *more, command="run", out="out", **options):
        arguments = command, "c.json", "--out", out, "--plugin", "toys.py", *more
        return self.spawn("-m", "maintopt", *arguments, **options)

    @staticmethod
    def finish(process, code=0):
        process.out, process.err = process.communicate(timeout=300)
        assert process.returncode == code, process.out + process.err
        assert "Traceback" not in process.err
        return process

    def run(self, *more, code=0, **options):
        return self.finish(self.start(*more, **options), code)

    def add(self, name, text):
        (self.folder / name).write_text(text)

    def patched(self, code):
        """An environment in which every Python process first runs this code."""
        site = Path(tempfile.mkdtemp(dir=self.folder))
        (site / "sitecustomize.py").write_text(code)
        paths = filter(None, [str(site), self.env.get("PYTHONPATH")])
        return self.env | {"PYTHONPATH": ":".join(paths)}

    def results(self, out="out"):
        return read_results(self.folder / out)

    def stored(self, out="out"):
        try:
            return len(self.results(out).runs)
        except ConfigError:
            return 0

    def answers(self, out="out"):
        """All that must not depend on how a campaign was run."""
        return sorted(
            (r.instance, r.solver, r.seed, r.status, r.objective, r.evaluations, str(r.plan))
            for r in self.results(out).runs
        )

    def noted(self, name):
        return (self.notes / name).read_text().split() if (self.notes / name).exists() else []

    @staticmethod
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)

    def wait_until_gone(self, pids):
        def alive(pid):
            state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
            return state.stdout.strip()[:1] not in ("", "Z")

        assert pids
        self.wait(lambda: not any(map(alive, set(pids))))


@pytest.fixture
def lab(tmp_path):
    yield (made := Lab(tmp_path))
    for process in made.started:
        if process.poll() is None:
            process.kill()
            process.wait()
