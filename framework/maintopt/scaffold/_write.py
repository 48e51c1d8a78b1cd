"""Fills in the templates."""

import re
from pathlib import Path
from string import Template

from maintopt import registry
from maintopt.errors import ConfigError
from maintopt.support import unwritable, write_files

_TEMPLATES = Path(__file__).parent / "templates"

# Where each template goes. One in the folder of the kind is taken before a shared one.
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "plugin.py": "$module.py",
    "test.py": "tests/test_$module.py",
    "example.yaml": "example.yaml",
    "campaign.yaml": "campaign.yaml",
    "gitignore": ".gitignore",
}


def next_steps(name: str) -> list[str]:
    """Commands that work in the new folder before anything is installed."""
    plugin = f"--plugin {_module(name)}.py"
    return [
        f"maintopt solve example.yaml {plugin}",
        f"maintopt check {name} {plugin}",
        f"maintopt run campaign.yaml --out results {plugin}",
    ]


def write_package(kind: str, name: str, folder: Path) -> list[Path]:
    """Write the package into a new or empty folder, and return its files."""
    _check_name(name)
    noun = "problem type" if kind == "problem" else "solver"
    words = {
        "name": name,
        "kind": noun,
        "module": _module(name),
        "package": _module(name).replace("_", "-"),
        "Class": "".join(word[0].upper() + word[1:] for word in re.split("[-_]", name))
        + kind.title(),
        "steps": "\n".join(next_steps(name)),
        "tutorial": "docs/guide-learner.md" if kind == "learner" else f"docs/tutorial-{kind}.md",
    }
    texts = {}
    for source, target in _FILES.items():
        special = _TEMPLATES / kind / f"{source}.tmpl"
        template = special if special.exists() else _TEMPLATES / special.name
        text = template.read_text(encoding="utf-8")
        texts[folder / Template(target).substitute(words)] = Template(text).substitute(words)
    try:
        taken = folder.exists() and (not folder.is_dir() or _holds_files(folder))
    except OSError as error:
        raise unwritable(error, folder, "--out") from None
    if taken:
        message = "this exists already, and nothing is overwritten. Choose another with --out."
        raise ConfigError(message, place=str(folder))
    write_files(
        {path: text.encode() for path, text in texts.items()}, make_folders=True, flag="--out"
    )
    return list(texts)


def _holds_files(folder: Path) -> bool:
    """A repository that was just made counts as empty."""
    return any(path.name != ".git" for path in folder.iterdir())


def _module(name: str) -> str:
    return f"maintopt_{name.lower().replace('-', '_')}"


def _check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > 50:
        raise ConfigError(
            f"{name!r} cannot be a name. Start with a letter, and use up to 50 letters, digits "
            "and hyphens, as in my-search. The folder is set with --out."
        )
    taken = name in (*registry.solver_names(), *registry.problem_names())
    if taken or _module(name) == "maintopt_plugins":  # the built-ins' own package
        raise ConfigError(f"the name {name!r} is taken. Choose another; see `maintopt list`.")
