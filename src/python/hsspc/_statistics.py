"""The counts and times of hsspc_get_statistic."""

from ctypes import byref, c_double
from dataclasses import dataclass
from typing import get_type_hints

from ._library import Handle


@dataclass(frozen=True)
class Statistics:
    """What the latest set-up found and made, the applications since then, and the latest solve."""

    unknowns: int
    pressures: int
    boundary_rows: int
    null_vectors: int
    alpha: float
    pressure_alpha: float
    fill: float
    bytes: int
    varies: bool
    setups: int
    analyses: int
    kept: int
    setup_seconds: float
    applications: int
    inner_iterations: int
    velocity_iterations: int
    pressure_iterations: int
    skew_iterations: int
    apply_seconds: float
    iterations: int
    residual: float
    imbalance: float
    solve_seconds: float


def read_statistics(handle: Handle) -> Statistics:
    value = c_double()
    values = {}
    with handle.lock:
        for name, kind in get_type_hints(Statistics).items():
            handle.call("get_statistic", name.encode(), byref(value))
            values[name] = kind(value.value)
    return Statistics(**values)
