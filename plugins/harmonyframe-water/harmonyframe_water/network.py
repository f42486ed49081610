"""What an input file says of its network, as EPANET reads it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

import attrs
import numpy as np
from scipy.sparse import coo_array, csgraph

import harmonyframe as hf
from harmonyframe_water.inp_file import InpFile
from harmonyframe_water.library import toolkit
from harmonyframe_water.solver import Project

_US_FLOWS = (toolkit.CFS, toolkit.GPM, toolkit.MGD, toolkit.IMGD, toolkit.AFD)
_PRESSURES = {toolkit.PSI: "psi", toolkit.KPA: "kPa", toolkit.METERS: "m", toolkit.BAR: "bar", toolkit.FEET: "ft"}


@attrs.frozen(eq=False)
class Network:
    """Nodes and links in EPANET's order, in which the junctions come before the reservoirs.

    Attributes:
        file: The input file.
        text: What the solver is given of it.
        metric: Whether diameters are in millimetres, and not in inches.
        pressure_unit: Its symbol.
        nodes: Their ids.
        junctions: How many of the nodes are junctions.
        elevations: Of the nodes.
        links: Their ids.
        pipes: Which links are pipes, and not valves.
        ends: (links, 2) the nodes of each link.
        lengths: Of the links.
        diameters: Of the links, as the file has them.
    """

    file: InpFile
    text: bytes
    metric: bool
    pressure_unit: str
    nodes: tuple[str, ...]
    junctions: int
    elevations: hf.Floats
    links: tuple[str, ...]
    pipes: hf.Ints
    ends: hf.Ints
    lengths: hf.Floats
    diameters: hf.Floats

    @classmethod
    def read(cls, path: Path) -> Self:
        """The network in the file at `path`. One with parts that are not modelled is refused."""
        file = InpFile.read(path)
        file.check_pipes()
        text = file.hydraulics()
        opened = Project(text, path)
        project = opened.handle
        nodes, links = _numbers(project, toolkit.NODECOUNT), _numbers(project, toolkit.LINKCOUNT)
        if parts := [f"{kind} ({_some(names)})" for kind, names in _not_modelled(project) if names]:
            raise hf.InputError(
                f"{path} has {', '.join(parts)}. Only one steady state with fixed demands, fed by reservoirs, is "
                "modelled; remove these, put a reservoir in place of each tank or pump, and set the duration to 0"
            )
        network = cls(
            file=file,
            text=text,
            metric=toolkit.getflowunits(project) not in _US_FLOWS,
            pressure_unit=_PRESSURES[round(toolkit.getoption(project, toolkit.PRESS_UNITS))],
            nodes=tuple(toolkit.getnodeid(project, i) for i in nodes),
            junctions=len(nodes) - toolkit.getcount(project, toolkit.TANKCOUNT),
            elevations=opened.nodes.read(toolkit.ELEVATION),
            links=tuple(toolkit.getlinkid(project, i) for i in links),
            pipes=np.flatnonzero([toolkit.getlinktype(project, i) <= toolkit.PIPE for i in links]),
            ends=np.array([toolkit.getlinknodes(project, i) for i in links], dtype=np.intp) - 1,
            lengths=opened.links.read(toolkit.LENGTH),
            diameters=opened.links.read(toolkit.DIAMETER),
        )
        drawing = np.array([_has_demand(project, i) for i in nodes[: network.junctions]], dtype=np.bool_)
        if not drawing.any():
            raise hf.InputError(f"no junction of {path} has a demand; add the demands that the pipes must carry")
        is_open = opened.links.read(toolkit.INITSTATUS) != toolkit.CLOSED
        if (dry := ~network._fed(network.ends) | (drawing & ~network._fed(network.ends[is_open]))).any():
            names = _some([network.nodes[i] for i in np.flatnonzero(dry)])
            raise hf.InputError(
                f"{path} has junctions that no open link joins to a reservoir ({names}); join or remove them"
            )
        return network

    def uniformity(self, diameters: hf.Floats) -> hf.Floats:
        """(n, junctions) the mean diameter of each junction's pipes over the largest, for `diameters` (n, links)."""
        ends = self.ends[self.pipes].ravel()
        order = ends.argsort(kind="stable")
        nodes, starts, counts = np.unique(ends[order], return_index=True, return_counts=True)
        sizes = diameters[:, self.pipes[order // 2]]
        ratios = np.ones((len(diameters), len(self.nodes)))
        ratios[:, nodes] = np.add.reduceat(sizes, starts, axis=1) / counts / np.maximum.reduceat(sizes, starts, axis=1)
        return ratios[:, : self.junctions]

    def _fed(self, ends: hf.Ints) -> hf.Bools:
        """Which junctions the links with these `ends` join to a reservoir."""
        graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(self.nodes), len(self.nodes)))
        parts = csgraph.connected_components(graph, directed=False)[1]
        return np.isin(parts[: self.junctions], parts[self.junctions :])


def _has_demand(project: object, node: int) -> bool:
    return any(toolkit.getbasedemand(project, node, i + 1) for i in range(toolkit.getnumdemands(project, node)))


def _numbers(project: object, count: int) -> range:
    return range(1, toolkit.getcount(project, count) + 1)


def _not_modelled(project: object) -> Iterator[tuple[str, list[str]]]:
    """Each kind of part that the model lacks, with the network's parts of that kind."""
    nodes = {i: toolkit.getnodeid(project, i) for i in _numbers(project, toolkit.NODECOUNT)}
    links = {i: toolkit.getlinkid(project, i) for i in _numbers(project, toolkit.LINKCOUNT)}
    yield "tanks", [name for i, name in nodes.items() if toolkit.getnodetype(project, i) == toolkit.TANK]
    yield "pumps", [name for i, name in links.items() if toolkit.getlinktype(project, i) == toolkit.PUMP]
    yield "emitters", [name for i, name in nodes.items() if toolkit.getnodevalue(project, i, toolkit.EMITTER)]
    leaks = (toolkit.LEAK_AREA, toolkit.LEAK_EXPAN)
    yield "leaks", [name for i, name in links.items() if any(toolkit.getlinkvalue(project, i, code) for code in leaks)]
    controls = _numbers(project, toolkit.CONTROLCOUNT)
    yield "controls", [f"on {links[toolkit.getcontrol(project, i)[1]]}" for i in controls]
    yield "rules", [toolkit.getruleID(project, i) for i in _numbers(project, toolkit.RULECOUNT)]
    if toolkit.getdemandmodel(project)[0] != toolkit.DDA:
        yield "pressure-driven demands", ["DEMAND MODEL PDA"]
    if toolkit.gettimeparam(project, toolkit.DURATION):
        patterns = _numbers(project, toolkit.PATCOUNT)
        yield "patterns over time", [toolkit.getpatternid(project, i) for i in patterns if _varies(project, i)]


def _varies(project: object, pattern: int) -> bool:
    periods = range(1, toolkit.getpatternlen(project, pattern) + 1)
    return len({toolkit.getpatternvalue(project, pattern, period) for period in periods}) > 1


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
