"""mkdocs hooks: the README as the front page, a reference of public names, and offline search."""

import json
import pkgutil
import re
import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

import maintopt

_FETCHED = re.compile(r"""(?:\bsrc=|<link[^>]*\bhref=)["'](?:https?:)?//""")


def _public() -> dict[str, list[str]]:
    """Each public module's names."""
    found = (module.name for module in pkgutil.walk_packages(maintopt.__path__, "maintopt."))
    paths = [path for path in ("maintopt", *found) if "._" not in path]
    names = {path: getattr(import_module(path), "__all__", []) for path in paths}
    return {path: own for path, own in names.items() if own}


def _reference(path: str, names: list[str]) -> str:
    module = import_module(path)
    lines = [f"# {path}", module.__doc__ or ""]
    if path == "maintopt":
        lines.append(
            "The examples take `import maintopt` and `import numpy as np` as given, and the "
            "folder that `maintopt examples configs` makes."
        )
    for name in names:
        if path != "maintopt" and getattr(module, name) is getattr(maintopt, name, None):
            lines.append(f"`{name}` is [`maintopt.{name}`](maintopt.md#maintopt.{name}).")
        else:
            lines.append(f"::: {path}.{name}")
    return "\n\n".join(lines)


def on_config(config: Any) -> None:
    config.nav.append({"Reference": [f"reference/{path}.md" for path in _public()]})


def on_files(files: Any, config: Any) -> None:
    readme = Path(config.config_file_path).with_name("README.md").read_text(encoding="utf-8")
    pages = {f"reference/{path}.md": _reference(path, names) for path, names in _public().items()}
    for name, text in (pages | {"index.md": readme.replace("](docs/", "](")}).items():
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("](../README.md", "](index.md")


def on_post_page(output: str, page: Any, **_: Any) -> None:
    if _FETCHED.search(output):
        raise PluginError(f"{page.file.src_uri} loads something from the network. Bundle it.")


def on_post_build(config: Any) -> None:
    """A page that is opened as a file may load a script, but no JSON."""
    folder = Path(config.site_dir, "search")
    entries = json.loads((folder / "search_index.json").read_text(encoding="utf-8"))["docs"]
    sections = [entry for entry in entries if "#" in entry["location"]]  # a page would repeat them
    (folder / "sections.js").write_text(f"const sections = {json.dumps(sections)};\n")
    shutil.copyfile(Path(__file__).with_name("search.js"), folder / "main.js")
    for unused in ("search_index.json", "worker.js"):
        (folder / unused).unlink()
