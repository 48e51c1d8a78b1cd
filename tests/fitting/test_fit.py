"""`fit`, against closed forms, scipy.stats and simulation. All the data are made up."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import maintopt
from maintopt.config._documents.document import Document
from maintopt.errors import Notice
from maintopt.fitting._estimation.estimate import estimate
from maintopt.fitting._plot import observed_hazard
from maintopt.fitting._records import Records
from maintopt.running._load import build
from oracles import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")

LOG = CONFIGS / "fit/pump-failures.csv"
PEERS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "normal": lambda mean, sd: stats.truncnorm(-mean / sd, np.inf, mean, sd),
}


def simulate(seed, count, shape=2.5, scale=100.0):
    """Weibull lives, half of them entering late, and each watched for a while."""
    rng = np.random.default_rng(seed)
    entry = scale * rng.uniform(0, 0.8, count) * (rng.random(count) < 0.5)
    life = scale * ((entry / scale) ** shape + rng.exponential(size=count)) ** (1 / shape)
    end = entry + scale * rng.uniform(0.5, 2, count)
    return Records(np.minimum(life, end), life <= end, entry)


def peer_likelihood(name, values, records):
    law = PEERS[name](*values)
    seen = np.where(records.failed, law.logpdf(records.time), law.logsf(records.time))
    return (seen - law.logsf(records.entry)).sum()


def config(lifetime):
    part = {"name": "a", "lifetime": lifetime, "preventive_time": 1}
    return {"problem": {"type": "selective", "mission": 2000, "components": [part]}}


@pytest.mark.parametrize("name", PEERS)
def test_each_fit_is_the_peak_of_scipys_likelihood_with_its_curvature(name):
    records = simulate(1, 200)
    fit = estimate(name, records)
    values = np.array(list(fit.parameters.values()))
    errors = np.array(list(fit.standard_errors().values()))
    assert fit.log_likelihood == pytest.approx(peer_likelihood(name, values, records), abs=1e-8)
    assert fit.aic == 2 * len(values) - 2 * fit.log_likelihood

    def at(shift):
        return peer_likelihood(name, values + 0.01 * errors * shift, records)

    axes = np.eye(len(values))
    assert max(abs(at(a / 10) - at(-a / 10)) / 0.002 for a in axes) < 1e-4
    bends = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in axes] for b in axes]
    assert np.diag(np.linalg.inv(-np.array(bends) / 4e-4)) == pytest.approx(1, rel=5e-3)


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([0.5, 1, 4, 60]), st.sampled_from([1e-3, 1, 1e7]))
def test_weibull_solves_the_likelihood_equation_in_any_unit(seed, shape, scale):
    records = simulate(seed, 60, shape, scale)
    time, entry = records.time / scale, records.entry[records.entry > 0] / scale

    def exposure(b):
        return (time**b).sum() - (entry**b).sum()

    def equation(b):
        slope = (time**b * np.log(time)).sum() - (entry**b * np.log(entry)).sum()
        return 1 / b + np.log(time[records.failed]).mean() - slope / exposure(b)

    b = optimize.brentq(equation, 0.05, 300)
    expected = {"shape": b, "scale": scale * (exposure(b) / records.failures) ** (1 / b)}
    assert estimate("weibull", records).parameters == pytest.approx(expected, rel=1e-5)


def test_a_complete_lognormal_sample_has_a_closed_form():
    logs = np.random.default_rng(2).normal(-3, 0.7, 40)
    fit = estimate("lognormal", Records(np.exp(logs), np.ones(40, bool), np.zeros(40)))
    assert fit.parameters == pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=1e-6)
    reach = 1.644854 * logs.std() / math.sqrt(40)
    assert fit.intervals(0.9)["mu"] == pytest.approx(logs.mean() + np.array([-reach, reach]), 1e-5)


def test_intervals_and_the_band_cover_the_truth_as_often_as_they_say():
    hits = []
    for seed in range(200):
        fit = estimate("weibull", simulate(seed, 80))
        bounds = [*fit.intervals(0.9).values(), fit.band(np.array(50.0), 0.9)]
        truths = (2.5, 100, 2.5 * math.log(0.5))
        hits.append([low < x < high for x, (low, high) in zip(truths, bounds, strict=True)])
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.06)


def test_a_law_without_a_peak_gets_no_number():
    # Lives more spread than an exponential law's send the cut normal's mean to minus infinity.
    assert estimate("normal", simulate(3, 300, shape=0.5)) is None


def test_the_plotted_hazard_counts_only_units_in_sight():
    time, entry = np.array([2.0, 3, 5, 5, 6, 8]), np.array([0.0, 0, 0, 2, 4, 5])
    times, hazard = observed_hazard(Records(time, np.array([1, 0, 1, 1, 0, 1], bool), entry))
    assert list(times) == [2, 5, 8]
    assert hazard == pytest.approx([1 / 6, 1 / 3 + 5 / 12, 1 / 3 + 5 / 6 + 1 / 2])


def test_the_printed_block_and_a_fit_in_place_are_the_same_law(cli, tmp_path):
    printed = cli("fit", LOG, "--plot", "fit.svg")
    assert (printed.returncode, printed.stderr) == (0, "")
    assert "<svg" in (tmp_path / "fit.svg").read_text()
    (tmp_path / "a.yaml").write_text(
        "problem:\n  type: selective\n  mission: 2000\n  components:\n  - name: a\n"
        f"    {printed.stdout.splitlines()[-1]}\n"
    )
    with pytest.warns(Notice, match="lowest AIC"):
        in_place = maintopt.solve(config({"fit": str(LOG)}))
    assert maintopt.solve(tmp_path / "a.yaml").objective == in_place.objective


@pytest.mark.slow
def test_json_ranks_the_laws_and_options_settle_the_file(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Heures;Panne\n1,250;oui\n2,500;oui\n4,000;non\n3,250;oui")
    assert "--column" in cli("fit", "a.csv").stderr
    named = ("fit", "a.csv", "--column", "Heures=time", "--column", "Panne=event")
    assert "--decimal" in cli(*named).stderr
    done = cli(*named, "--decimal", "comma", "--law", "exponential", "--json")
    assert done.json["lifetime"] == {"law": "exponential", "rate": pytest.approx(3 / 11)}
    assert (done.json["format"], done.json["failures"], done.json["censored"]) == (1, 3, 1)
    scores = [fit["aic"] for fit in done.json["fits"]]
    assert len(scores) == 5
    assert scores == sorted(scores)
    assert "only 3 failures" in done.stderr


def test_too_few_failures_print_no_number(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time,event\n5,1\n7,1\n9,0\n")
    done = cli("fit", "a.csv", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "a.csv: too few failures" in done.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,event\n5,0\n6,0\n7,0", "too few failures"),
        ("time,event\n5,1\n5,1\n5,1\n7,0", "same age"),
        ("time,entry\n5,5\n6,6\n7,7", "no unit was watched"),
        ("time,entry\n1.001,1\n100.1,100\n10010,10000\n1,1", "no law can be chosen"),
        ("time,event\n5,1\n\n6,\n7,1", "row 4.*this is empty"),
        ("time,entry\n5,0\n6,7", "row 3.*after the time"),
        ("time\n5\n0\n6", "row 3.*age 0"),
        ("time\n5\n-1\n6", "row 3.*greater than or equal to 0"),
        ("time\n5\n#N/A\n6", "row 3.*must be a number"),
        ("time,event\n5,T\n6,F", "row 2.*yes or no"),
    ],
)
def test_records_that_support_no_law(tmp_path, text, words):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(maintopt.ConfigError, match=f"log.csv.*{words}"):
        maintopt.load(config({"fit": str(tmp_path / "log.csv")}))


def test_parameters_cannot_stand_beside_a_fit():
    with pytest.raises(maintopt.ConfigError, match="Remove 'scale'"):
        maintopt.load(config({"fit": str(LOG), "scale": 2}))


def test_fits_in_a_table_read_their_records_once_and_through_the_document():
    files = {
        "parts.csv": b"name,stage,law,fit\na,1,exponential,log.csv\nb,2,exponential,log.csv",
        "log.csv": b"time\n1,5\n2,5\n8",
    }

    class Carried(Document):
        def read_bytes(self, name):
            return files.pop(name)

    data = {"problem": {"type": "selective", "mission": 2, "components": "parts.csv"}}
    assert maintopt.solve(build(Carried(data))).objective == pytest.approx(math.exp(-2 * 2 / 4))
