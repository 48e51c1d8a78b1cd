"""Print pip constraints that hold each dependency of pyproject.toml at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
groups = [
    project["build-system"]["requires"],
    project["project"]["dependencies"],
    *project["project"]["optional-dependencies"].values(),
]
for requirement in sorted({line for group in groups for line in group}):
    if not requirement.startswith("maintopt["):
        bound = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
        if not bound:
            raise SystemExit(f"pyproject.toml: {requirement} has no lower bound. Add one with >=.")
        print(f"{bound[1]}=={bound[2]}")
