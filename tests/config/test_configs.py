"""YAML, TOML and JSON configs."""

import json
import math
import pickle
import re
import unicodedata

import pytest

import maintopt
from maintopt.config._documents.document import read_document
from maintopt.config._documents.yaml_reader import parse_yaml

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")

TEXTS = {
    "yaml": """# age and name
problem:
  type: selective
  structure: '"pompe à eau" * 1.10 * 1e3'
  mission: 10
  limits: {time: 0}
  components:
  - {name: pompe à eau, shape: 1, scale: 100, preventive_time: 1}
  - {name: 1e3, shape: 1, scale: 50, preventive_time: 1}
  - name: 1.10
    shape: 1
    scale: 25
    preventive_time: 1
""",
    "toml": """# scale = "age" [name]
[problem]
type = "selective"
structure = '''
"pompe à eau" * 1.10 * 1e3'''
mission = 10
limits.time = 0
[[problem.components]]
name = "pompe à eau"
shape = 1
scale = 100
preventive_time = 1
[[problem.components]]
name = 1e3
shape = 1
scale = 50
preventive_time = 1
[[problem.components]]
name = 1.10
shape = 1
scale = 25
preventive_time = 1
""",
    "json": """{"problem": {
\t"type": "selective",
\t"structure": "\\"pompe à eau\\" * 1.10 * 1e3",
\t"mission": 10,
\t"limits": {"time": 0},
\t"components": [
\t\t{"name": "pompe a\\u0300 eau", "shape": 1, "scale": 100, "preventive_time": 1},
\t\t{"name": 1e3, "shape": 1, "scale": 50, "preventive_time": 1},
\t\t{"name": 1.10, "shape": 1,
\t\t "scale": 25,
\t\t "preventive_time": 1}]}}
""",
}
SAVINGS = {
    "plain": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "cp1252": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "hard spaces": lambda text: text.replace(" ", "\u00a0").encode(),
}


@pytest.fixture
def load(tmp_path):
    def run(kind, content, overrides=None):
        path = tmp_path / f"a.{kind}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return maintopt.load(path, overrides)

    return run


def line_with(text, words):
    return f"line {text[: text.rindex(words)].count(chr(10)) + 1}:"


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("saving", SAVINGS)
def test_each_way_of_saving_gives_the_same_result(load, kind, saving):
    result = maintopt.solve(load(kind, SAVINGS[saving](TEXTS[kind])))
    assert list(result.plan) == ["pompe à eau", "1e3", "1.10"]
    assert result.objective == pytest.approx(math.exp(-0.1 - 0.2 - 0.4))


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("value", ["-25", "true", "1e999", "not a number"])
def test_a_bad_value_is_found_on_its_line(load, refused, kind, value):
    if value == "not a number":
        value = {"yaml": ".nan", "toml": "nan", "json": "NaN"}[kind]
    text = TEXTS[kind].replace("25", value)
    refused(lambda: load(kind, text), line_with(text, value), "components[3].scale")


@pytest.mark.parametrize("kind", TEXTS)
def test_a_key_given_twice(load, refused, kind):
    text = re.sub(r".*scale.*25.*\n", lambda line: 2 * line[0], TEXTS[kind])
    refused(lambda: load(kind, text), line_with(text, "25"), "'scale' is given twice")


@pytest.mark.parametrize(
    "key",
    ["mission", "limits.time", "seed", "budget.evaluations", "components.1e3.preventive_time"],
)
def test_true_is_no_number_anywhere(load, refused, key):
    refused(lambda: load("yaml", TEXTS["yaml"], {key: True}), "must be a number, not true")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("mission: 10", "mission: 10,5", ["line 5", "decimal point"]),
        ("{time: 0}", "{time: 6,5}", ["line 6", "write a point"]),
        ("  mission", "\tmission", ["line 5", "not tabs"]),
        ("mission: 10", "mission: !include m.yaml", ["line 5", "!include"]),
        ("mission: 10", "mission: 10\0", ["line 5", "control character"]),
        ("name: 1e3", "name: true", ["line 9", "quotes"]),
        ("name: 1e3", "name: a, working: perhaps", ["line 9", "yes or no"]),
    ],
)
def test_slips_in_yaml(load, refused, old, new, words):
    refused(lambda: load("yaml", TEXTS["yaml"].replace(old, new)), *words)


@pytest.mark.parametrize("depth", [101, 100_000])
@pytest.mark.parametrize(
    ("kind", "form"), [("yaml", "a: %s"), ("json", '{"a": %s}'), ("toml", "a = %s")]
)
def test_nesting_is_limited(load, refused, kind, form, depth):
    refused(lambda: load(kind, form % ("[" * depth + "]" * depth)), "more than 100 deep")


def test_aliases_work_but_cannot_explode(load, refused):
    assert parse_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "")["b"] == {"x": 1, "y": 3}

    def chain(levels, width):
        lines = (f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * width}]\n" for i in range(levels))
        return "a0: &a0 [1]\n" + "".join(lines)

    refused(lambda: load("yaml", chain(30, 9)), "line 8", "5,000,000 values")
    refused(lambda: load("yaml", chain(200, 1)), "more than 100 deep")
    refused(lambda: load("yaml", "a: &a [*a]"), "no anchor")


def test_file_size_is_limited(tmp_path, refused):
    with (tmp_path / "a.yaml").open("wb") as file:
        file.truncate(128 * 2**20 + 1)
    refused(lambda: maintopt.load(tmp_path / "a.yaml"), "128 MiB")


def test_a_spelling_survives_the_trip_to_a_worker():
    assert pickle.loads(pickle.dumps(parse_yaml("1.10", ""))).text == "1.10"


def test_a_plan_redirected_by_powershell(cli, tmp_path):
    (tmp_path / "a.yaml").write_bytes(TEXTS["yaml"].encode())
    solved = cli("solve", "a.yaml", "--json")
    (tmp_path / "plan.json").write_bytes(solved.stdout.replace("\n", "\r\n").encode("utf-16"))
    scored = cli("evaluate", "a.yaml", "--plan", "plan.json", "--json")
    assert scored.json["objective"] == solved.json["objective"]


def test_paths_from_other_systems_and_table_keys_by_set(tmp_path):
    (folder := tmp_path / unicodedata.normalize("NFD", "données")).mkdir()
    (folder / "a.csv").write_text("name;shape;scale;preventive_time\na;1;1,250;1")
    problem = {"type": "selective", "mission": 1, "components": "données\\a.csv"}
    (path := tmp_path / "a.json").write_text(json.dumps({"problem": problem}))
    loaded = maintopt.load(path, {"components.decimal": parse_yaml(",", "")})
    assert maintopt.solve(loaded).objective == pytest.approx(math.exp(-1 / 1.25))
    document = read_document(path)
    document.read_bytes("données\\a.csv")
    assert [file.read_bytes() for file in document.files] == [(folder / "a.csv").read_bytes()]


def test_the_schema_has_every_form_of_a_table_and_of_a_law():
    schema = maintopt.registry.problem_class("selective").Config.model_json_schema()
    rows, path, block = schema["properties"]["components"]["anyOf"]
    assert (rows["type"], path["type"], block["required"]) == ("array", "string", ["file"])
    forms = [form["required"] for form in schema["$defs"]["LawConfig"]["anyOf"]]
    assert ["law", "mu", "sigma"] in forms
    assert ["fit"] in forms
    references = set(re.findall(r'"#/\$defs/(\w+)"', json.dumps(schema)))
    assert references <= schema["$defs"].keys()
