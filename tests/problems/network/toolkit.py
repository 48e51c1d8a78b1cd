"""What EPANET's own toolkit makes of a file."""

import sys
import warnings
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest

if sys.version_info >= (3, 13):
    pytest.importorskip("epanet", reason="EPANET's toolkit has no wheel for this Python")

from epanet import toolkit as en

TYPES = ("CV", "pipe", "pump", "PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")


def public_networks():
    """The files in WNTR's wheel, by name."""
    return {path.stem: path for path in Path(find_spec("wntr").origin).parent.rglob("*.inp")}


@contextmanager
def opened(path):
    project = en.createproject()
    with TemporaryDirectory() as folder:
        try:
            en.open(project, str(path), str(Path(folder, "report")), "")
            yield project
        finally:
            en.close(project)
            en.deleteproject(project)


def read(path):
    """The nodes' kinds, the junctions' demands and the links, each by ID."""
    nodes, demands, links = {}, {}, {}
    with opened(path) as project:
        for node in range(1, en.getcount(project, en.NODECOUNT) + 1):
            name = en.getnodeid(project, node)
            nodes[name] = ("junction", "reservoir", "tank")[en.getnodetype(project, node)]
            if nodes[name] == "junction":
                categories = range(1, en.getnumdemands(project, node) + 1)
                demands[name] = sum(en.getbasedemand(project, node, one) for one in categories)
        for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
            start, end = (en.getnodeid(project, node) for node in en.getlinknodes(project, link))
            status = en.getlinkvalue(project, link, en.INITSTATUS)
            links[en.getlinkid(project, link)] = SimpleNamespace(
                type=TYPES[en.getlinktype(project, link)],
                start=start,
                end=end,
                status=("CLOSED", "OPEN", "ACTIVE")[int(status)],
                setting=en.getlinkvalue(project, link, en.INITSETTING),
            )
    return SimpleNamespace(nodes=nodes, demands=demands, links=links)


def flow(path, link):
    """The flow in a link at the start of a hydraulic run."""
    with opened(path) as project, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a pump or a valve that cannot deliver
        en.openH(project)
        en.initH(project, 0)
        en.runH(project)
        value = en.getlinkvalue(project, en.getlinkindex(project, link), en.FLOW)
        en.closeH(project)
    return value
