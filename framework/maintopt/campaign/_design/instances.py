"""From an instance spec to a checked problem that can travel, with all but its data files."""

import pickle
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from maintopt import registry
from maintopt.campaign._design.instance_specs import InstanceSpec
from maintopt.campaign._design.starts import Start
from maintopt.campaign._identity.code import Sources, pack
from maintopt.campaign._identity.digests import digest, sha256_of
from maintopt.campaign._identity.stored_config import StoredConfig, spellings, with_replaced
from maintopt.config import Document, Keys, read_bytes, read_document, under
from maintopt.errors import ConfigError, MaintoptError
from maintopt.evaluator import Budget
from maintopt.hookspecs import hookimpl
from maintopt.policies import Simulator
from maintopt.problem import Problem
from maintopt.running import Known, build, build_to_trade, generate, known_value, own_budget
from maintopt.spaces import Array, Functions

_SAMPLE = 64  # plans whose scores stand for a loaded problem. Another number changes stored keys
_SAMPLE_PERIODS = 50  # of as many simulated systems, where plans are functions. Likewise


@dataclass(frozen=True)
class PackedInstance:
    """A checked instance, pickled for the workers."""

    label: str
    problem: str
    size: int
    sense: str
    seed_key: str
    """A digest of its data alone. Seeds derive from it."""
    key: str
    """A digest of its data, files and code. Stored runs are found by it."""
    user_keys: tuple[str, str]
    """The key without maintopt's own code: as it is stored now, and as format 2 stored it."""
    packed: bytes = field(repr=False)
    known: Known | None
    family: str
    settings: dict[str, Any]
    budget: Budget
    """The problem's own budget, for a campaign that has none."""
    facts: dict[str, Any] = field(repr=False)
    """What a report should know of it."""
    entry_budget: Budget | None = None
    """The budget that its entry gives, in place of the campaign's."""
    start: Start | None = None
    target: Known | None = None
    """The value at which its runs stop, if they do."""

    @property
    def dimension(self) -> int:
        """The length of its longest row."""
        return max(self.size, self.start.dimension if self.start else 0)


class _Reference(NamedTuple):
    """Stands for a file that stays where it is."""

    path: Path
    sha256: str


_Contents = dict[str, bytes | _Reference]


class _CachingDocument(Document):
    """A document that keeps the files it reads, or their digests, and reads no file twice."""

    def __init__(self, data: dict[str, Any], contents: _Contents, *place: Any) -> None:
        super().__init__(data, *place)
        self.contents = contents

    def read_bytes(self, name: str) -> bytes:
        if name not in self.contents:
            self.contents[name] = super().read_bytes(name)
        content = self.contents[name]
        return content if isinstance(content, bytes) else read_bytes(self.find(name))

    def find(self, name: str) -> Path:
        known = self.contents.get(name)
        if not isinstance(known, _Reference):
            path = super().find(name)
            self.contents[name] = _Reference(path.absolute(), sha256_of(path))
            return path
        if not known.path.is_file() or sha256_of(known.path) != known.sha256:
            raise ConfigError(
                "the file is gone or has changed since the campaign started. Start it again. On a "
                "cluster, put the file at this path on every machine.",
                place=str(known.path),
            )
        return known.path


def _carried(contents: _Contents) -> dict[str, bytes]:
    """The files that travel with the instance."""
    return {name: content for name, content in contents.items() if isinstance(content, bytes)}


def _by_digest(data: Any, contents: _Contents) -> Any:
    """The data with each referenced file's digest for its name, so that the file may be moved."""
    if len(_carried(contents)) == len(contents):
        return data
    references = {name: x for name, x in contents.items() if isinstance(x, _Reference)}
    return with_replaced(data, {name: f"sha256:{x.sha256}" for name, x in references.items()})


def read(
    spec: InstanceSpec, campaign: Document, sources: Sources, over: Sequence[str]
) -> tuple[PackedInstance, Problem]:
    """Read and check one instance, of a campaign that trades the limits in `over`."""
    if isinstance(spec.problem, Problem):
        problem = spec.problem
        verbatim: tuple[Any, ...] = (_described(problem), _sample_scores(problem))
        seed_key, packed = StoredConfig(verbatim[0], {}).identity, _packed_whole(problem, spec.at)
        parts, contents = verbatim, {}
    else:
        text, document = _document(spec, campaign)
        with under(*(() if spec.path else spec.at)):
            problem = build_to_trade(document, over)
        document.data.pop("known", None)
        contents = document.contents
        data, carried = _by_digest(document.data, contents), _carried(contents)
        source = spec.recipe | spec.settings if spec.recipe else data
        seed_key = StoredConfig(source, carried).identity
        # Neither the comments in its file count, nor where its tables lie.
        nameless = with_replaced(data, dict.fromkeys(carried, "file"))
        parts = seed_key, nameless, list(spellings(data)), list(carried.values())
        verbatim = text, data, list(carried.values())
        packed = pack(type(problem), document.data, contents)
    code = sources.digests(type(problem))
    facts = {
        "objective": problem.objective_name,
        "limits": [(x.name, float(x.amount), bool(x.at_least)) for x in problem.limits],
    }
    references = (x for x in contents.values() if isinstance(x, _Reference))
    optional = {
        "generated": spec.recipe,
        "suite": spec.suite,
        "brought": spec.is_brought,
        "code": code.users,
        "functions": isinstance(problem.space, Functions),
        "data_files": {file.sha256: str(file.path) for file in references},
    }
    instance = PackedInstance(
        spec.label,
        problem.name,
        int(problem.space.dimension),
        problem.sense,
        seed_key=seed_key,
        key=digest(*parts, code.whole),
        user_keys=(digest(*parts, code.users), digest(*verbatim, code.verbatim)),
        packed=zlib.compress(packed, 1),
        known=spec.known or known_value(problem),
        family=spec.family,
        settings=spec.settings,
        budget=own_budget(problem),
        facts=facts | {key: fact for key, fact in optional.items() if fact},
        entry_budget=spec.budget,
    )
    return instance, problem


def _document(spec: InstanceSpec, campaign: Document) -> tuple[bytes, _CachingDocument]:
    """The text of the instance's file, if it has one, and its config."""
    text = b""
    if spec.path:
        text, file = read_bytes(spec.path), read_document(spec.path)
        # The campaign gives the solver, the budget and the seed.
        data = {k: v for k, v in file.data.items() if k not in ("solver", "budget", "seed")}
        document = _CachingDocument(data, {}, file.path, file.line_of)
    elif spec.recipe:
        document = _CachingDocument(_make(spec.recipe, spec.at), {})
    else:
        document = _CachingDocument({"problem": spec.problem}, {}, campaign.path)
        document.line_of = lambda at: campaign.line_of((*spec.at, *at))
    for key, value in spec.settings.items():
        document.set(key, value)
    return text, document


def _described(problem: Problem) -> dict[str, Any]:
    """A loaded problem's config and limits, as far as they can be told."""
    config, keys = getattr(problem, "config", None), {}
    if isinstance(config, BaseModel):
        keys = config.model_dump(exclude_unset=True, warnings=False)
    limits = {limit.name: repr(limit.amount) for limit in problem.limits}
    return {"problem": {"type": problem.name, **keys}, "limits": limits}


def _sample_scores(problem: Problem) -> list[Any]:
    """The scores of some plans. They show most ways in which a problem differs from its config."""
    rng = np.random.default_rng(0)
    scores: Iterable[Any] = ()
    if not isinstance(problem.space, Functions):
        scores = problem.evaluate(problem.space.sample(rng, _SAMPLE))
    elif problem.offers(Simulator):
        scores = _random_costs(problem.get(Simulator), rng)
    return [f"{value:.12g}" for part in scores if part is not None for value in np.ravel(part)]


def _random_costs(simulator: Simulator, rng: np.random.Generator) -> Iterator[Array]:
    """Each period's discounted costs. Actions grow likelier from system to system, so some wear."""
    states, shares = simulator.reset(rng, _SAMPLE), np.linspace(0, 1, _SAMPLE)[:, None]
    for period in range(min(simulator.horizon or _SAMPLE_PERIODS, _SAMPLE_PERIODS)):
        actions = simulator.actions.sample(rng, _SAMPLE)
        actions[rng.random(actions.shape) >= shares] = 0
        costs, states = simulator.step(states, actions, rng)
        yield simulator.discount**period * costs


def _packed_whole(problem: Problem, at: Keys) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps((type(problem), problem, {}))
    except Exception as error:
        message = f"this problem cannot be sent to a worker ({error}). Give its class and its keys"
        raise ConfigError(f"{message}, as {{'problem': {{'type': Class, ...}}}}.", at) from None


def _make(recipe: dict[str, Any], at: Keys) -> dict[str, Any]:
    """Generate the config that a recipe describes."""
    options = dict(recipe)
    kind = options.pop("generate")
    with under(*at, "generate"):
        registry.problem_class(kind)
    with under(*at):
        try:
            return generate(kind, **options)
        except ConfigError:
            raise
        except MaintoptError as error:
            raise ConfigError(str(error), ["generate"]) from None


def config_of(instance: PackedInstance) -> str:
    """The instance's config and the text of its tables, as JSON."""
    _, data, contents = pickle.loads(zlib.decompress(instance.packed))
    data = _described(data) if isinstance(data, Problem) else _by_digest(data, contents)
    return StoredConfig(data, _carried(contents)).text()


def rebuilt(config: str, problem_type: str, data_files: Mapping[str, Path] = {}) -> Problem:
    """The problem that `config_of` describes. `data_files` has its large files by digest."""
    data, files = StoredConfig.read(config)
    data["problem"]["type"] = problem_type  # it may have been a class
    contents: _Contents = {**files}
    contents |= {f"sha256:{x}": _Reference(path, x) for x, path in data_files.items()}
    return build(_CachingDocument(data, contents))


def unpack(packed: bytes) -> Problem:
    """Build the problem in a worker."""
    kind, data, contents = pickle.loads(zlib.decompress(packed))
    if kind.name not in registry.problem_names():  # registered by hand in the coordinator

        class Plugin:
            @hookimpl
            def maintopt_problems(self) -> list[type]:
                return [kind]

        registry.add_plugin(Plugin())
    return data if isinstance(data, Problem) else build(_CachingDocument(data, contents))
