"""The sweeps behind src/auto/thresholds.rs. Each sets two recipes against each other along a family of problems."""

from collections.abc import Callable
from dataclasses import dataclass

from measures import contrast, cross_coupling, flops, kappa, rotation, skew, unknowns
from trial import Problem, Trial


@dataclass
class Sweep:
    # A problem, with {} for each of the values in turn.
    family: str
    values: str
    measure: Callable[[Problem, Trial], float]
    # The options of the two recipes, and those that they share. An inner solver pins one candidate of `auto`.
    first: str
    second: str
    shared: str = ""
    # Where the view lacks the measure that decides, the table shows which of the two `auto` takes.
    shows_choice: bool = False


FACTOR = "system_inner=direct system_inner_precision=single"
MULTIGRID, INCOMPLETE = "velocity_inner=amg", "velocity_inner=incomplete"
FACTOR_OF_L, MULTIGRID_ON_L = "pressure_inner=direct pressure_inner_precision=single", "pressure_inner=amg"
TRIANGLE = "method=modified-hss-like alpha=0 triangle=upper deflate=true"
COUPLED = "method=shift halve=false inner=incomplete"
WHOLE_MULTIGRID = "method=shift halve=false inner=amg"

SQUARE, CUBE = "flow2d element=p2p1", "flow3d element=p2p1"
FLOW = f"{CUBE} size=12"
EDGES = "race maxwell3d --scale={}"


def schur(family: str, values: str, measure: Callable[[Problem, Trial], float], pair: str, solver: str) -> Sweep:
    first, second = (f"schur={name}" for name in pair.split())
    return Sweep(family, values, measure, first, second, solver, shows_choice=measure is unknowns)


SWEEPS = {
    "factor-stokes-2d": Sweep(SQUARE + " size={}", "32 64 128 256", flops, FACTOR, MULTIGRID),
    "factor-stokes-3d": Sweep(CUBE + " size={}", "5 6 7 8 10", flops, FACTOR, MULTIGRID),
    "factor-oseen": Sweep(CUBE + " wind=1 nu=0.03 size={}", "5 6 7 8 10", flops, FACTOR, MULTIGRID),
    "factor-convective": Sweep(CUBE + " wind=1 nu=0.003 size={}", "8 10 12 14", flops, FACTOR, MULTIGRID),
    "factor-coupled": Sweep(CUBE + " wind=1 nu=0.01 size={}", "6 8 10 12", flops, FACTOR, WHOLE_MULTIGRID),
    "coupled-convection": Sweep(FLOW + " wind=1 nu={}", "1 0.3 0.1 0.03 0.01", skew, MULTIGRID, WHOLE_MULTIGRID),
    "coupled-rotation": Sweep(FLOW + " nu=0.01 rotation={}", "1 3 10 30", rotation, MULTIGRID, WHOLE_MULTIGRID),
    "coupled-stress": Sweep(
        FLOW + " form=stress viscosity=blobs contrast={}", "1 1e2 1e4 1e6", cross_coupling, MULTIGRID, WHOLE_MULTIGRID
    ),
    "coupled-tolerance": Sweep(
        FLOW + " wind=1 nu={}", "0.03 0.01 0.003", skew, "", "inner_drop_tolerance=0.01", WHOLE_MULTIGRID
    ),
    "coupled-grad-div": Sweep(
        "linearised3d size=12 wind=1 nu=0.01 grad_div={}",
        "0.03 0.1 0.3 1",
        cross_coupling,
        "inner_drop_tolerance=0.03",
        "inner_drop_tolerance=0.007",
        WHOLE_MULTIGRID,
    ),
    "factor-edges": Sweep(
        EDGES, "0.6 0.8 1 1.2", flops, FACTOR, f"{COUPLED} inner_factor=supernodal inner_drop_tolerance=0.006"
    ),
    "factor-laplacian": Sweep(
        "darcy dimension=2 size={}", "64 128 256 384", unknowns, FACTOR_OF_L, MULTIGRID_ON_L, INCOMPLETE, True
    ),
    "factor-laplacian-3d": Sweep(
        "darcy size={}", "12 16 20 24 32", unknowns, FACTOR_OF_L, MULTIGRID_ON_L, INCOMPLETE, True
    ),
    "factor-rotating": Sweep(
        CUBE + " size=10 nu=0.001 rotation={}", "3 10 30 100", rotation, FACTOR_OF_L, MULTIGRID_ON_L, INCOMPLETE
    ),
    "contrast-blobs": schur(
        "flow2d size=40 form=stress viscosity=blobs contrast={}",
        "1 30 100 1e3 1e4",
        contrast,
        "mass brinkman",
        MULTIGRID,
    ),
    "contrast-layers": schur(
        FLOW + " form=stress viscosity=layers contrast={}", "10 100 300 1e3", contrast, "mass brinkman", MULTIGRID
    ),
    "contrast-extreme": schur(
        "flow3d size=8 form=stress viscosity=layers contrast={}",
        "1e2 1e3 1e4 1e5 1e6",
        contrast,
        "brinkman lsc",
        "velocity_inner=direct",
    ),
    "length": schur(CUBE + " size=8 domain=channel length={}", "1 2 3 4 8", unknowns, "mass brinkman", MULTIGRID),
    "commutator": schur(FLOW + " wind=1 nu={}", "3 1 0.3 0.1 0.03 0.01", skew, "mass lsc-convection", MULTIGRID),
    "commutator-2d": schur(
        SQUARE + " size=96 wind=1 nu={}", "1 0.3 0.1 0.03 0.01 0.003", skew, "mass lsc-convection", MULTIGRID
    ),
    "commutator-step": schur(
        FLOW + " wind=1 sigma=30 nu={}", "1 0.1 0.03 0.01 0.003", skew, "brinkman lsc", INCOMPLETE
    ),
    "commutator-mass": schur(
        FLOW + " wind=1 nu=0.01 sigma={}", "0.3 1 3 10 30 100", kappa, "lsc-convection lsc", INCOMPLETE
    ),
    "rotation": schur(FLOW + " nu=0.01 rotation={}", "1 2 4 8 16 32", rotation, "lsc-convection lsc-nodal", INCOMPLETE),
    "uniform-mass": schur(
        FLOW + " sigma={}", "300 1000 3000 1e4 3e4 1e5", kappa, "brinkman cahouet-chabard", INCOMPLETE
    ),
    "mass": Sweep(FLOW + " sigma={}", "10 30 100 300 1000 3000", kappa, MULTIGRID, INCOMPLETE),
    "mass-staggered": Sweep("mac size=24 nu=1 sigma={}", "10 30 100 300 1000 3000", kappa, MULTIGRID, INCOMPLETE),
    "polynomial": Sweep(
        "mac size=32 nu=1 sigma={}", "1000 2000 4000 1e4 3e4 1e5", kappa, "", "velocity_inner_factor=chebyshev", INCOMPLETE
    ),
    "mass-convective": Sweep(FLOW + " wind=1 nu=0.01 sigma={}", "0 0.3 1 3 10", kappa, MULTIGRID, INCOMPLETE),
    "skew-steady": Sweep(FLOW + " wind=1 nu={}", "0.3 0.1 0.03 0.01 0.005 0.003", skew, MULTIGRID, INCOMPLETE),
    "skew-transport": Sweep(
        "transport size=32 sigma=0 nu={}",
        "0.1 0.03 0.01 0.003 0.001",
        skew,
        "inner=amg",
        f"{COUPLED} inner_drop_tolerance=0.03",
    ),
    "fill-convective": Sweep(
        FLOW + " nu=0.002 sigma=10 wind={}",
        "0.03 0.1 0.3 1 2 4",
        skew,
        "velocity_inner_drop_tolerance=0",
        "velocity_inner_drop_tolerance=0.03",
        f"{TRIANGLE} schur=lsc {INCOMPLETE}",
    ),
    "fill-saddle": Sweep(EDGES, "0.6 0.8 1", unknowns, "inner_drop_tolerance=0", "inner_drop_tolerance=0.025", COUPLED),
    "second-cycle": Sweep(
        CUBE + " sigma=1e5 size={}",
        "12 16",
        unknowns,
        "pressure_inner_cycles=1",
        "pressure_inner_cycles=2",
        f"{TRIANGLE} schur=cahouet-chabard {INCOMPLETE} {MULTIGRID_ON_L}",
    ),
    "second-cycle-darcy": Sweep(
        "darcy size={}",
        "24 32",
        unknowns,
        "pressure_inner_cycles=1",
        "pressure_inner_cycles=2",
        f"{TRIANGLE} schur=cahouet-chabard {INCOMPLETE} {MULTIGRID_ON_L}",
    ),
}
