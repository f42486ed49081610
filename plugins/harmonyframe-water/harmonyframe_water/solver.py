"""Steady flows, by the EPANET toolkit."""

import ctypes
import functools
import os
import re
import tempfile
import threading
import warnings
import weakref
from collections.abc import Callable
from pathlib import Path

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe_water.library import toolkit

_ONE_AT_A_TIME = threading.Lock()
"""Threads share the open projects and the warning filters. The toolkit holds the interpreter's lock in any case."""


class Project:
    """An open EPANET project of the input file `text`. Its mistakes are reported as those of `place`."""

    def __init__(self, text: bytes, place: Path) -> None:
        self.handle = toolkit.createproject()
        weakref.finalize(self, toolkit.deleteproject, self.handle)
        with tempfile.TemporaryDirectory(prefix="harmonyframe-") as folder:
            source, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            source.write_bytes(text)
            if error := self._open(source, os.devnull):
                self._open(source, str(report))  # only the report says where the mistakes are
                raise hf.InputError(f"EPANET cannot use {place}: {_mistakes(report) or error}")
        self.nodes, self.links = Column(self.handle, links=False), Column(self.handle, links=True)
        self._losses = self.links.read(toolkit.MINORLOSS)
        self._diameters = np.zeros(len(self._losses))

    def resize(self, pipes: hf.Ints, diameters: hf.Floats) -> None:
        """Give the `pipes`, numbered from 0, their entries of `diameters` (links,)."""
        for i in pipes[(diameters != self._diameters)[pipes]].tolist():
            self._diameters[i] = 0.0  # unknown, should Ctrl-C come between these calls
            toolkit.setlinkvalue(self.handle, i + 1, toolkit.DIAMETER, diameters.item(i))
            if loss := self._losses.item(i):  # EPANET rescales it from the last diameter, so rounding would add up
                toolkit.setlinkvalue(self.handle, i + 1, toolkit.MINORLOSS, loss)
            self._diameters[i] = diameters[i]

    def converges(self) -> bool:
        """Solve the flows, from EPANET's first guess and not from the last ones."""
        toolkit.initH(self.handle, toolkit.INITFLOW)
        try:
            toolkit.runH(self.handle)
        except Exception:  # the equations have no solution
            return False
        # Past TRIALS, the limits on head error and flow change are not met, or the states of valves were frozen.
        if toolkit.getstatistic(self.handle, toolkit.ITERATIONS) > toolkit.getoption(self.handle, toolkit.TRIALS):
            return False
        error = toolkit.getstatistic(self.handle, toolkit.RELATIVEERROR)
        return bool(error <= toolkit.getoption(self.handle, toolkit.ACCURACY))

    def _open(self, source: Path, report: str) -> str:
        """EPANET's error, if there is one."""
        try:
            toolkit.open(self.handle, str(source), report, "")
            toolkit.setreport(self.handle, "MESSAGES NO")
            toolkit.openH(self.handle)
        except Exception as error:  # the toolkit raises no class of its own
            toolkit.close(self.handle)
            return str(error)
        return ""


_shared_project = functools.lru_cache(maxsize=8)(Project)
"""Opening a network takes as long as many solves."""


def _mistakes(report: Path) -> str:
    """The first errors in EPANET's report, each with the line that it quotes."""
    text = report.read_text(encoding="utf-8", errors="replace") if report.exists() else ""
    errors = [" ".join(error.split())[:200] for error in re.findall(r"Error (?!200)\d+:.*(?:(?<=:)\n.*)?", text)]
    return "; ".join(errors[:5]) + ("; ..." if len(errors) > 5 else "")


class Column:
    """Reads one property of all nodes, or of all links."""

    def __init__(self, project: object, *, links: bool) -> None:
        self.count = count = toolkit.getcount(project, toolkit.LINKCOUNT if links else toolkit.NODECOUNT)
        self._get: Callable[..., object] = toolkit.getlinkvalues if links else toolkit.getnodevalues
        self._project, self._buffer = project, toolkit.doubleArray(count)
        # Reading the buffer number by number would take longer than the solve.
        self._view = np.frombuffer((ctypes.c_double * count).from_address(int(self._buffer.cast())))

    def read(self, code: int) -> hf.Floats:
        """The values of the property `code`."""
        self._get(self._project, code, self._buffer)
        return self._view.copy()


@attrs.frozen(eq=False)
class Flows:
    """Steady states, one per row, in the file's units. A row is NaN where the solver did not converge.

    Attributes:
        head: At each node.
        pressure: At each node.
        demand: At each node; negative at a reservoir that supplies water.
        velocity: In each link, without a sign.
    """

    head: hf.Floats
    pressure: hf.Floats
    demand: hf.Floats
    velocity: hf.Floats


def solve(text: bytes, place: Path, pipes: hf.Ints, diameters: hf.Floats) -> Flows:
    """The flows in the network `text` for each row of `diameters` (n, links). No row depends on an earlier one."""
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "WARNING")  # of negative pressures, which the constraints report
        project = _shared_project(text, place)
        nodes, velocity = project.nodes, np.full(diameters.shape, np.nan)
        head, pressure, demand = np.full((3, len(diameters), nodes.count), np.nan)
        for row, sizes in enumerate(diameters):
            project.resize(pipes, sizes)
            if project.converges():
                head[row], pressure[row] = nodes.read(toolkit.HEAD), nodes.read(toolkit.PRESSURE)
                demand[row], velocity[row] = nodes.read(toolkit.DEMAND), project.links.read(toolkit.VELOCITY)
    return Flows(head, pressure, demand, velocity)
