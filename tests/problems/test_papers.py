"""The tables of docs/papers.md: each row is worked out here, and must stand there as it is."""

import pytest

import maintopt
from oracles import CONFIGS

PAGE = CONFIGS.parent / "docs/papers.md"


def load(name, **changes):
    return maintopt.load(
        CONFIGS / f"{name}.yaml", {k.replace("__", "."): v for k, v in changes.items()}
    )


def lust():
    printed = {
        "04-series": ("0.874", "0"),
        "08-series": ("0.784", "0"),
        "08-parallel": ("0.987", "0"),
        "12-series": ("0.918", "1.09"),
        "12-parallel": ("0.983", "2.24"),
        "16-series": ("0.925", "0.22"),
        "16-parallel": ("0.994", "1.01"),
        "20-series": ("0.949", "2.63"),
        "20-parallel": ("0.995", "3.42"),
        "24-series": ("0.954", "3.14"),
        "24-parallel": ("0.997", "3.61"),
        "28-series": ("0.957", "3.45"),
        "28-parallel": ("0.998", "3.71"),
    }
    for name, (optimum, gap) in printed.items():
        best, ours = (
            maintopt.solve(load(f"selective/lust-{name}"), s).objective for s in ("dp", "heuristic")
        )
        assert f"{best:.3f}" == optimum
        yield name, optimum, f"{best:.6f}", gap, f"{100 * abs(1 - ours / best):.2f}"


def djelloul():
    plan = {"c12": "level_3", "c21": "replace"}
    early, late = ({"law": "uniform", "low": low, "high": 10} for low in (2, 6))
    for label, mission, coupling, printed in (
        ("6", 6, "shared", "0.7486"),
        ("2 to 10, independent", early, "independent", "0.7599"),
        ("2 to 10, shared", early, "shared", "–"),
        ("8", 8, "shared", "0.6106"),
        ("6 to 10, independent", late, "independent", "0.6135"),
        ("6 to 10, shared", late, "shared", "–"),
    ):
        problem = load("selective/djelloul-imperfect", mission=mission, mission_coupling=coupling)
        yield (
            label,
            printed,
            *(
                f"{r.objective:.4f}"
                for r in (maintopt.evaluate(problem, plan), maintopt.solve(problem))
            ),
        )


def redundancy():
    # The budget; then, with and without replacement, the reliability, units and technologies.
    for budget, *models in (
        (100, ("0.3557", "22323", "41314"), ("0.1241", "21222", "31113")),
        (120, ("0.5117", "42324", "41314"), ("0.1513", "21222", "11111")),
        (150, ("0.7085", "42554", "41453"), ("0.2207", "22222", "11111")),
        (200, ("0.9118", "45755", "41454"), ("0.3044", "32322", "31111")),
        (250, ("0.9771", "75786", "41354"), ("0.3716", "32323", "11111")),
        (300, ("0.9893", "77886", "41154"), ("0.4273", "32423", "31112")),
        (400, ("0.9893", "78888", "41153"), ("0.5645", "43433", "31111")),
        (600, ("0.9893", "78888", "41153"), ("0.7225", "53545", "31112")),
        (800, ("0.9893", "78888", "41153"), ("0.8307", "54655", "11111")),
    ):
        row = [budget]
        for name, (printed, units, kinds) in zip(
            ("m-failure", "no-replacement"), models, strict=True
        ):
            problem = load(f"rap/malki-{name}", limits__cost=budget)
            design = {f"s{i + 1}": {f"t{kinds[i]}": int(units[i])} for i in range(5)}
            theirs = maintopt.evaluate(problem, design)
            row += [
                printed,
                f"{theirs.objective:.4f}",
                f"{theirs.usage['cost']:.0f}",
                f"{maintopt.solve(problem).objective:.4f}",
            ]
        yield row


def domino():
    cases = [("cost", "malki-cost", {}, 1117), ("availability", "malki-availability", {}, 897)]
    for tenths, printed in enumerate((987, 1017, 1041, 1060, 1075, 1088, 1099), 2):
        cases.append(
            (
                f"utility, cost weight 0.{tenths}",
                "malki-utility",
                {"utility__cost_weight": tenths / 10},
                printed,
            )
        )
    for label, name, changes, printed in cases:
        ages = [
            maintopt.solve(load(f"age_replacement/{name}", domino__model=model, **changes)).plan[
                "age"
            ]
            for model in ("malki", "race")
        ]
        assert ages[0] == pytest.approx(printed, abs=1)
        yield label, printed, *("never" if age is None else f"{age:.1f}" for age in ages)


def odds():
    results = [
        maintopt.solve(load("odds/eighteen-stoppages", clock=c)) for c in ("operating", "calendar")
    ]
    for name, threshold, reward in (("A", 6, "0.3969"), ("B", 4, "0.4424")):
        yield f"{name}: threshold", threshold, *(result.plan[name] for result in results)
        yield (
            f"{name}: reward",
            reward,
            *(f"{r.metrics['components'][name]['reward']:.4f}" for r in results),
        )


def textbooks():
    for name, source, printed, sign in (
        ("car", "Howard (1960)", "150.946", 1),
        ("overhaul", "Hillier and Lieberman, as a model recalls", "1666.67", 1),
        ("two-days", "Tijms, example 6.1.1", "0.4337899543", 1),
        ("tank", "Tijms, exercise 6.4", "17.7686916", 1),
        ("forest", "pymdptoolbox, as a reward", "26.244", -1),
    ):
        best = maintopt.solve(load(f"condition/{name}"))
        decimals = len(printed.partition(".")[2])
        assert (best.status, f"{sign * best.objective:.{decimals}f}") == ("optimal", printed)
        yield name, source, printed, f"{sign * best.objective:.10g}"
    mileage = load("condition/mileage")
    levels = {x: ends for ends, x in mileage.describe(maintopt.solve(mileage))[-1].rows}
    first = levels["replace"].split()[0]
    yield "mileage", "Rust (1996): the level from which to replace", 53, first


def lines(table):
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in table())


@pytest.mark.parametrize("table", [lust, djelloul, redundancy, domino, odds, textbooks])
def test_the_page_has_our_numbers(table):
    assert lines(table) in PAGE.read_text(encoding="utf-8")
