"""Our reading of EPANET files against EPANET's toolkit. All but the public ones are made up."""

import warnings

import pytest
from hypothesis import given, settings, strategies as st

import maintopt
from maintopt.config import TextFile
from maintopt_plugins.problems.network._formats.inp import read_inp
from maintopt_plugins.problems.network._model.config import NetworkConfig
from problems.network import toolkit

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.Notice")


def assert_read_alike(path):
    theirs = toolkit.read(path)
    ours = read_inp(NetworkConfig(epanet=path).epanet)
    assert ours.nodes == theirs.nodes
    assert ours.demands == pytest.approx(theirs.demands)
    assert set(ours.links) == set(theirs.links)
    for name, link in theirs.links.items():
        own = ours.links[name]
        assert (own.start, own.end) == (link.start, link.end)
        assert (own.subtype or own.kind) == link.type
        idle = link.status == "ACTIVE" and link.type in ("FCV", "PCV") and not link.setting
        assert (own.status == "CLOSED") == (link.status == "CLOSED" or idle)
        if link.type in ("PRV", "PSV"):
            assert own.status == link.status


IDS = st.sampled_from(["1", "2", "10", "3x", "03", "a", "A", "J-1", "x]", 'q"', "é", "泵", "Open"])
DEMANDS = st.sampled_from(["0", "2", "-1", "1.5e1", ".5", "+3.", "0x10", "4\u00a0"])
# These hold bytes that are line ends or spaces in other encodings, and trail bytes such as [ and \.
REMARKS = [
    "Сеть… № 1\u00a0".encode("cp1251"),
    "а Е".encode("cp866"),
    "供水管网 匸".encode("gbk"),
    "ソース ゼー".encode("cp932"),
    "a\x85b\u2028c\x0cd\re ; [END]".encode(),
]
OTHER_SECTIONS = [
    ["[LEAKAGE]"],
    ["[TIMES]", "Start ClockTime 0 SEC", "Statistic Average"],
    ["[OPTIONS]", "Backflow Allowed Yes", "Quality Chemical TIME", "Pattern none"],
    ["[BACKDROP]", "UNITS Metros"],
    ["[LABELS]", '1 2 "[PIPES] here"'],
    ["[COORDINATES]", "nowhere 1 2", "1 east"],
]


@st.composite
def networks(draw):
    """The lines of a file that EPANET 2.3 opens."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    nodes = draw(st.lists(IDS, min_size=2, max_size=5, unique=True))
    lines = ["[CURVES]", "c 100 30"]
    for node in nodes:
        lines += pick(
            ["[JUNCTIONS]", f"{node} 5 {draw(DEMANDS)}"],
            ["[JUNCTIONS]", node + pick("", " 5", " 5 7")],
            [pick("[TANKS]", "[RESERVOIRS]"), node + pick(" 5", " 5 1 0 4 9", " 5 1 0 4 0 0")],
        )
    links = draw(st.lists(IDS, min_size=1, max_size=6, unique=True))
    settable = []
    for link in links:
        start, end = draw(st.permutations(nodes))[:2]
        kind = pick("pipe", "pump", "valve", "valve")
        if kind == "pipe":
            rest = pick("", "9 9 9", "9 9 9 0", "9 9 9 cv", "9 9 9 0 CV x", "9 9 9 0 Closed")
        elif kind == "pump":
            rest = pick("POWER 5", "HEAD c", "head c SPEED 1.1")
        else:
            # EPANET allows some valves neither at a tank nor beside each other.
            start, end = f"{link}<", f"{link}>"
            lines += ["[JUNCTIONS]", f"{start} 0", f"{end} 0"]
            rest = "9 " + pick("PRV 5", "psv 5", "PBV 5", "FCV 5", "TCV 0", "GPV c", "PCV 50")
        lines += [f"[{kind.upper()}S]", f"{link} {start} {end} {rest}"]
        if " CV" not in rest.upper() and "GPV" not in rest:
            settable.append(link)
    for node in draw(st.lists(st.sampled_from(nodes), max_size=4)):
        lines += ["[DEMANDS]", f"{node} {draw(DEMANDS)}"]
    for _ in range(pick(0, 1, 2, 4) if settable else 0):
        named = pick(pick(*settable), f"{draw(IDS)} {draw(IDS)}")
        lines += ["[STATUS]", f"{named} {pick('Open', 'closed', 'OPENED', '0', '1.5')}"]
    lines += pick(*OTHER_SECTIONS)
    return lines + pick([], ["[END]"], ["[END]", "[PIPES]", "late 1 2 9 9 9", "[junk"])


@st.composite
def files(draw):
    """A network's file, in one of the ways that it may be typed."""
    gap = draw(st.sampled_from([" ", "\t", "  \t "]))
    end = draw(st.sampled_from([b"\n", b"\r\n", b"\n \n"]))
    remark = draw(st.sampled_from(REMARKS))
    comment = draw(st.sampled_from([b"", b";" + remark, b" ; " + remark]))
    header = draw(st.sampled_from([str, str.lower, " {} text".format]))
    typed = [header(x) if x[0] == "[" else x.replace(" ", gap) for x in draw(networks())]
    return end.join([b"[TITLE]", remark, *(line.encode() + comment for line in typed), b""])


@settings(max_examples=100)
@given(files())
def test_generated_networks_are_read_as_the_toolkit_reads_them(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "generated.inp"
    path.write_bytes(content)
    assert_read_alike(path)


@pytest.mark.slow
def test_public_networks_are_read_as_the_toolkit_reads_them():
    # The toolkit refuses these, which WNTR keeps for tests of its own.
    faulty = ("bad_syntax", "bad_times", "bad_values")
    paths = [path for name, path in toolkit.public_networks().items() if name not in faulty]
    assert len(paths) > 20
    for path in paths:
        assert_read_alike(path)


def between_reservoirs(link, heads):
    """The link `v` leads from A to B, each of which has a reservoir."""
    return (
        f"[JUNCTIONS]\nA 0 0\nB 0 0\n[RESERVOIRS]\nRA {heads[0]}\nRB {heads[1]}\n"
        f"[CURVES]\nloss 0 0\nloss 1000 10\nhead 500 30\n"
        f"[PIPES]\na RA A 100 12 100\nb RB B 100 12 100\n{link}\n[END]\n"
    )


VALVES = ["PRV 20", "PSV 20", "PBV 5", "FCV 50", "TCV 5", "GPV loss", "PCV 50"]


@pytest.mark.parametrize(
    "link",
    [
        *(f"v A B 100 12 100 {status}" for status in ("", "CV", "0 CV", "Closed")),
        *(f"[PUMPS]\nv A B HEAD head {rest}" for rest in ("", "SPEED 0", "\n[STATUS]\nv 0")),
        *(f"[VALVES]\nv A B 12 {valve}" for valve in (*VALVES, "FCV 0", "PCV 0")),
        *(f"[VALVES]\nv A B 12 {valve}\n[STATUS]\nv Open" for valve in (*VALVES, "PCV 0")),
        *(f"[VALVES]\nv A B 12 {valve}\n[STATUS]\nv Closed" for valve in ("PRV 20", "TCV 5")),
        "[VALVES]\nv A B 12 PRV 20\n[STATUS]\nv Open\nv 20",
        "[VALVES]\nv A B 12 PRV 20\n[STATUS]\nv Closed\nv 20",
    ],
)
def test_a_link_lets_through_what_it_does_in_a_hydraulic_run(tmp_path, link):
    path, flows = tmp_path / "link.inp", []
    for heads in ((100, 20), (20, 500)):
        path.write_text(between_reservoirs(link, heads))
        flows.append(toolkit.flow(path, "v"))
    forwards, backwards = flows[0] > 1, flows[1] < -1  # a shut link leaks a little
    keys = {"epanet": path, "clients": ["A"], "stations": [{"name": "RA", "availability": 0}]}
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        result = maintopt.solve({"problem": {"type": "network", **keys}})
    assert any("closed in the file" in str(notice.message) for notice in notices) != forwards
    if forwards:
        assert result.objective == backwards


LINE = """[TITLE]
{node} {pump}
[JUNCTIONS]
A 10 1
{node} 10 3 ;{pump}
[RESERVOIRS]
R 50
[PIPES]
p R A 100 200 100
[PUMPS]
{pump} A {node} POWER 5
[END]
"""


def solved(path, content, **own):
    path.write_bytes(content)
    rows = [{"name": name, "availability": chance} for name, chance in own.items()]
    return maintopt.solve({"problem": {"type": "network", "epanet": path, "stations": rows}})


@pytest.mark.filterwarnings("error::maintopt.Notice")
@pytest.mark.parametrize(
    ("encoding", "node", "pump"),
    [
        ("cp1252", "Château", "Pompe…1"),
        ("cp1250", "Łódź", "Čerpadlo"),
        ("cp1251", "Узел", "Насос"),
        ("cp866", "Ель", "Станция"),  # the bytes 85 and A0
        ("gbk", "节点", "泵匸"),
        ("cp932", "ソース", "ポンプー"),
        ("cp949", "절점", "펌프"),
        ("cp950", "節點", "功能"),
        ("utf-8", "节点\u3000一", "Pompe\u0301"),
    ],
)
def test_a_row_finds_its_id_in_any_code_page(tmp_path, encoding, node, pump):
    content = LINE.format(node=node, pump=pump).encode(encoding)
    result = solved(tmp_path / "x.inp", content, **{"pump " + pump.replace("e\u0301", "é"): 0.6})
    assert result.metrics["clients"] == pytest.approx({"A": 1, node.replace("\u3000", " "): 0.6})


def test_ids_in_a_code_page_that_nothing_settles_get_a_notice(tmp_path):
    content = LINE.format(node="Узел", pump="1").encode("cp1251")
    with pytest.warns(maintopt.Notice, match="IDs were read as cp1252.*save the file as UTF-8"):
        result = solved(tmp_path / "x.inp", content, **{"pump 1": 0.6})
    assert result.objective == pytest.approx(0.7)


def test_ids_that_only_look_alike_stay_apart(tmp_path):
    text = LINE.format(node="A\u00a0", pump="1")
    result = solved(tmp_path / "x.inp", text.encode(), **{"pump 1": 0.6})
    assert result.objective == pytest.approx(0.7)


PLAIN = LINE.format(node="B", pump="1")


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(PLAIN.replace("B", '"B b"').replace('"B b" 10', '"B b"\t10'), id="quoted"),
        pytest.param(PLAIN.replace("[JUNCTIONS]", "[Junction]"), id="a header as in 2.0"),
        pytest.param(PLAIN.replace("[END]", "[DEMANDS]\nMULTIPLY 2"), id="a factor as in 2.2"),
        pytest.param(PLAIN.replace("POWER 5", "500 30"), id="a pump as in 1.1"),
        pytest.param(PLAIN.replace("[END]\n", "\x1a\x1a\0\0"), id="the end as in DOS"),
        pytest.param(PLAIN.replace("A 10 1", "A 10 1 ;" + "x " * 2000), id="a long line"),
        pytest.param("Saved by hand\n" + PLAIN, id="text before the sections"),
        pytest.param("\ufeff" + PLAIN[PLAIN.index("[JUNC") :], id="a byte-order mark"),
        pytest.param("[PIPES]\np R A\n" + PLAIN.replace("p R A 100 200 100", ""), id="pipes first"),
        pytest.param(PLAIN.replace("\n", "\r"), id="Mac line ends"),
        pytest.param(PLAIN.replace(" ", "\u00a0"), id="no-break spaces"),
        pytest.param(PLAIN.replace("10 3", "10\u00a03"), id="one no-break space"),
        pytest.param(PLAIN.encode("utf-16-le"), id="UTF-16 with no mark"),
    ],
)
def test_other_forms_of_a_file_give_the_same_network(tmp_path, content):
    content = content if isinstance(content, bytes) else content.encode()
    assert solved(tmp_path / "x.inp", content, **{"pump 1": 0.6}).objective == pytest.approx(0.7)


def test_the_text_may_come_from_python():
    keys = {"epanet": TextFile("x", "x", PLAIN), "stations": [{"name": "B", "availability": 0.6}]}
    assert maintopt.solve({"problem": {"type": "network", **keys}}).objective == pytest.approx(0.7)


@pytest.mark.parametrize("ends", ["2 10", "10 10", "3 9", "b c", "1 b"])
def test_a_range_of_ids_in_status_is_the_toolkits(tmp_path, ends):
    pipes = "".join(f"{name} A B 9 9 9\n" for name in ("1", "2", "10", "11", "a", "b", "c", "d"))
    text = f"[RESERVOIRS]\nA 5\n[JUNCTIONS]\nB 0 1\n[PIPES]\n{pipes}[STATUS]\n{ends} Closed\n[END]"
    (tmp_path / "range.inp").write_text(text)
    assert_read_alike(tmp_path / "range.inp")
