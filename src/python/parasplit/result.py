"""What a run found, from its folder or from the library's memory."""
import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, Optional, Sequence, Union

import numpy as np
from numpy.typing import NDArray

from .errors import BadInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

Array = NDArray[np.float64]
PathName = Union[str, "os.PathLike[str]"]
FORMAT_VERSION = 2
READ_AT_ONCE = 100e6  # bytes; a larger file stays open until its values are wanted


class Result:
    """summary: summary.json.  case: the case with its defaults and choices, as text.
    u, or result[NAME] for a named unknown: [snapshot, z, y, x], at the times t and nodes x, y, z.
    probes: [boundary, probe], and flows: a series for each name; both at all slice boundaries,
    which are `times`."""

    def __init__(self, summary: dict[str, Any], case: str, arrays: dict[str, Any],
                 probes: str, flows: str) -> None:
        self.summary, self.case = summary, case
        self.unknowns: list[str] = list(summary.get("unknowns", "u"))
        self.arrays = arrays  # those of a large file are h5py's, which can be read in parts
        self.probe_names, probe_rows = read_table(probes)
        flow_names, flow_rows = read_table(flows)
        self.probes: Array = probe_rows[:, 1:]
        self.flows: dict[str, Array] = dict(zip(flow_names, flow_rows.T[1:]))
        self.times: Array = (flow_rows if flows else probe_rows)[:, 0]

    def __getitem__(self, name: str) -> Array:
        if not self.arrays:
            raise BadInput("this run stored no snapshots: it had output.every = 0")
        if name not in self.arrays:
            raise BadInput(f"this result has no {name}; it has "
                           + ", ".join(f"result['{known}']" for known in self.arrays))
        values: Array = np.asarray(self.arrays[name])
        self.arrays[name] = values
        return values

    @property
    def u(self) -> Array:
        return self[self.unknowns[0] if len(self.unknowns) == 1 else "u"]

    @property
    def t(self) -> Array:
        return self["t"]

    @property
    def x(self) -> Array:
        return self["x"]

    @property
    def y(self) -> Array:
        return self["y"]

    @property
    def z(self) -> Array:
        return self["z"]

    def __repr__(self) -> str:
        shapes = [f"{name}{self.arrays[name].shape}" for name in self.unknowns if self.arrays]
        return f"<parasplit.Result: {', '.join([self.summary['status'], *shapes])}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "arrays": {name: self[name] for name in self.arrays}}

    def to_xarray(self) -> "Dataset":
        """The unknowns over t, z, y and x; probes and flows over `time`."""
        import xarray
        axes = [name for name in "tzyx" if name in self.arrays]
        data: dict[str, Any] = {name: (axes, self[name]) for name in self.unknowns if axes}
        coordinates: dict[str, Any] = {name: self[name] for name in axes}
        if self.probe_names:
            data["probes"] = ("time", "probe"), self.probes
            coordinates.update(time=self.times, probe=self.probe_names)
        if self.flows:
            data["flows"] = ("time", "boundary"), np.column_stack(list(self.flows.values()))
            coordinates.update(time=self.times, boundary=list(self.flows))
        return xarray.Dataset(data, coordinates, {"case": self.case})

    def plot(self, unknown: Optional[str] = None,
             section: Optional[Sequence[float]] = None) -> "Figure":
        """Draws some snapshots of an unknown, by default the first, in a figure of pyplot's. In 3D
        the sections go through this point, or through the largest value."""
        from matplotlib import pyplot
        from .snapshots import Snapshots, draw_snapshots
        snapshots = Snapshots(self, unknown or self.unknowns[0], section)
        return draw_snapshots(snapshots, pyplot.figure())


def read_table(text: str) -> tuple[list[str], Array]:
    """The names after t, and the rows."""
    header, *rows = text.splitlines() or ["t"]
    names = header.split(",")
    return names[1:], np.array([row.split(",") for row in rows], float).reshape(-1, len(names))


def from_memory(summary: dict[str, Any], kept: Callable[[str], Optional[bytearray]]) -> Result:
    arrays = {name: np.frombuffer(found) for name in "tzyx" if (found := kept(name))}
    shape = [len(axis) for axis in arrays.values()]
    for name in summary.get("unknowns", "u"):
        if found := kept(name):
            arrays[name] = np.frombuffer(found).reshape(shape)
    case, probes, flows = ((kept(name) or b"").decode()
                           for name in ("case.ini", "probes.csv", "flows.csv"))
    return Result(summary, case, arrays, probes, flows)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_text())
    except (FileNotFoundError, NotADirectoryError):
        raise BadInput(f"{folder} holds no finished run: it has no summary.json") from None
    except ValueError as fault:
        raise BadInput(f"{path} is not JSON: {fault}") from None
    if not isinstance(summary, dict) or "status" not in summary:
        raise BadInput(f"{path} is not the summary of a run")
    return summary


def read_solution(path: Path, unknowns: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """A run replaces a file by renaming another, so one that stays open keeps its values."""
    import h5py
    try:
        file = h5py.File(path)
        if file.attrs.get("format_version", math.inf) > FORMAT_VERSION:
            raise BadInput(f"{path} is not a solution that this release can read")
        case = file.attrs["case"]
        arrays = {name: file[name] for name in [*(a for a in "tzyx" if a in file), *unknowns]}
        if path.stat().st_size < READ_AT_ONCE:
            arrays = {name: values[:] for name, values in arrays.items()}
            file.close()
    except (OSError, KeyError) as fault:
        raise BadInput(f"{path} is damaged: {fault}") from None
    return case.decode() if isinstance(case, bytes) else str(case), arrays


def open(folder: PathName) -> Result:
    """The results in the output folder of a finished run, of this release or an earlier one."""
    folder = Path(folder)
    summary, solution = read_summary(folder), folder / "solution.h5"
    case, arrays = read_solution(solution, summary.get("unknowns", "u")) if solution.exists() \
        else ("", {})
    probes, flows = (path.read_text() if path.exists() else ""
                     for path in (folder / "probes.csv", folder / "flows.csv"))
    try:
        return Result(summary, case, arrays, probes, flows)
    except ValueError as fault:
        raise BadInput(f"a table in {folder} is damaged: {fault}") from None
