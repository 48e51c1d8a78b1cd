import pytest

import maintopt
from maintopt import plotting
from oracles import CONFIGS

SMALL = CONFIGS / "selective/lust-04-series.yaml"


def texts(config, tmp_path):
    """Every piece of text in the picture of a config's best plan."""
    from matplotlib.text import Text

    problem, found = maintopt.load(config), []

    def draw(figure):
        problem.plot(figure, maintopt.solve(problem))
        found.extend(text.get_text() for text in figure.findobj(Text))

    plotting.save(tmp_path / "plan.svg", draw)
    return "\n".join(found)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
@pytest.mark.slow
def test_each_format(cli, tmp_path, suffix, start):
    assert cli("solve", SMALL, "--plot", f"plan.{suffix}", "--json").json["status"] == "optimal"
    assert (tmp_path / f"plan.{suffix}").read_bytes().startswith(start)


def test_the_curve_of_a_front(cli, tmp_path):
    assert cli("front", SMALL, "--over", "time", "--plot", "front.svg").returncode == 0
    assert "The best reliability for each limit on time" in (tmp_path / "front.svg").read_text()


@pytest.mark.parametrize("name", ["plan.jpg", "nowhere/plan.png"])
def test_a_bad_name_is_refused_before_solving(cli, name):
    done = cli("solve", SMALL, "--plot", name)
    assert (done.returncode, done.stdout) == (2, "")


def test_names_stay_text(tmp_path):
    config = maintopt.generate("selective", 4, 0)
    names = [r"$\nosuchcommand$", "<b>x", "a_b%", "=1+1"]
    for row, name in zip(config["problem"]["components"], names, strict=True):
        row["name"] = name
    shown = texts(config, tmp_path)
    assert all(name in shown for name in names)


def test_a_bridge_shows_each_stage_once(tmp_path):
    shown = texts(CONFIGS / "rap/cheapest-bridge.yaml", tmp_path)
    assert (shown.count("tie"), shown.count("feed1"), shown.count("sensors")) == (1, 1, 1)


@pytest.mark.parametrize("kind", ["selective", "rap"])
def test_a_large_system_gets_a_summary(kind, tmp_path):
    assert "from the least reliable" in texts(maintopt.generate(kind, 200, 0), tmp_path)
