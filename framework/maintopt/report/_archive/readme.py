"""What an archive tells its reader."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from maintopt import registry
from maintopt.campaign import CampaignResults
from maintopt.errors import MaintoptError
from maintopt.report import _text as text
from maintopt.report._archive.contents import Contents
from maintopt.wording import counted, listed

_NOT_LIBRARIES = ("maintopt", "python", "system", "host", "processor", "cores")


def _our_version(results: CampaignResults) -> str:
    values = results._environment_values()
    commits = values.get("maintopt commit", [])
    versions = listed(values.get("maintopt", []))
    return f"{versions} (commit {listed(commits)})" if commits else versions


def requirements(results: CampaignResults, facts: dict[str, Any]) -> str:
    """The archive's requirements.txt: each library at the version that made the runs."""
    values = results._environment_values()
    lines = [
        f"# Python {listed(values.get('python', []))}, and maintopt {_our_version(results)}.",
        "# maintopt is not on PyPI: install it from its repository.",
    ]
    for name, (first, *others) in values.items():
        if name not in (*_NOT_LIBRARIES, *facts.get("unpublished", ())) and " " not in name:
            remark = f"  # some runs had {listed(others)}" if others else ""
            lines.append(f"{name}=={first}{remark}")
    return "\n".join(lines) + "\n"


def readme(results: CampaignResults, contents: Contents, facts: dict[str, Any]) -> str:
    """The archive's README.md."""
    flags = "".join(f" --plugin {shlex.quote(f'plugins/{x}')}" for x in facts.get("plugins", ()))
    instances = counted(len(results._instance_facts), "instance")
    is_timed = any(run.time_limit for run in results.runs)
    repeats = (
        "Some runs have a time limit, and depend on the machine's speed if they reach it."
        if is_timed
        else "With the same versions, every run repeats exactly, but for its seconds."
    )
    unfinished = f" {results.pending:,} more were still to be made." if results.pending else ""
    lines = [
        f"# The campaign {_code(results.name)}\n",
        f"{counted(len(results.runs), 'run')} of {counted(len(results.solvers), 'solver')} on "
        f"{instances}, made with maintopt {_our_version(results)}.{unfinished}",
        "Install that maintopt, and then in this folder:\n",
        "```sh",
        "pip install -r requirements.txt",
        "maintopt report results",
        f"maintopt run campaign.yaml --out again{flags}",
        "```\n",
        f"The second line reports the stored runs, and the third makes them again. {repeats}\n",
        "| Path | Holds |\n|---|---|",
        "| `campaign.yaml` | The instances, solvers, seeds and budget |",
        "| `instances/` | Each instance and its tables. The generated ones are made up |",
        "| `plugins/` | The code that is not maintopt's own, as it was run |",
    ]
    if any(facts.has_start for facts in results._instance_facts.values()):
        lines.append("| `starts/` | The plans that the runs set out from |")
    lines.append("| `results/` | The store of the runs, and the same as `runs.csv` |\n")
    imported = sorted({run.solver for run in results.runs if run.imported})
    caveats = [f"Another program made the runs of {_code(x)}." for x in imported]
    printed = sorted({summary.solver for summary in results.summaries})
    caveats += [f"The figures of {_code(x)} are from a printed table." for x in printed]
    absent = [f"{_code(x.name)}: {x.reason}. SHA-256 `{x.sha256}`" for x in contents.absent]
    sections = {
        "Files to get elsewhere, and to put at these paths": absent,
        "What does not repeat from here": caveats + list(map(_code, contents.caveats)),
        "Papers": list(_papers(results, facts)),
    }
    for title, items in sections.items():
        if items:
            lines += [f"## {title}\n", *(f"- {item}" for item in items), ""]
    return "\n".join(lines)


def _papers(results: CampaignResults, facts: dict[str, Any]) -> Iterator[str]:
    papers = dict(facts.get("papers", {}))
    if not papers:  # an older store has none, so the solvers are asked
        for block in results.solvers.values():
            with suppress(MaintoptError):
                papers[f"solver {block['type']}"] = registry.solver_class(block["type"]).papers
    for whose, titles in papers.items():
        if titles:
            yield f"The {whose}: {'; '.join(titles)}."
    sources = dict.fromkeys(known.get("source") for known in results.known.values())
    yield from (f"A known value: {_code(source)}" for source in sources if source)
    yield "To cite maintopt, see the file CITATION.cff in its repository."


def _code(words: str) -> str:
    """A user's text as Markdown's code, so that it is never taken for markup."""
    words = text.plain(words)
    fence = "`" * (1 + words.count("`"))
    return f"{fence} {words} {fence}" if "`" in words else f"`{words}`"
