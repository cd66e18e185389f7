"""The suites of the race."""

import skfem as fem

from .coefficients import bubble, coriolis, duct, inclusions, poiseuille, sinkers, turned, vortex, vorticity
from .finite_volumes import collocated, marker_and_cell, pores
from .meshes import EQUAL_ORDER, HEX, QUAD, TET, TRI, box, graded_box, hexes, tets
from .nodal_flow import flow
from .system import Suite, interleaved, time_loop
from .variants import HELD_OUT, IRREGULAR, VARIANTS
from .weak_forms import darcy, maxwell, oseen, transport

SINKER_VISCOSITY, SINKER_FORCE = sinkers(8, 1e6)

# Systems in 2D, and systems in 3D with little convection or with short time steps.
MILD: Suite = {
    "mac3d-unsteady": (40, lambda n: marker_and_cell(n, sigma=n, nu=1e-3)),
    "mac3d-viscous": (40, lambda n: marker_and_cell(n, sigma=1, nu=0.1)),
    "stokes2d": (160, lambda n: oseen(box(fem.MeshTri, n, n), TRI, nu=1)),
    "stokes3d": (16, lambda n: oseen(tets(n), TET, nu=1)),
    "sinker2d": (128, lambda n: oseen(box(fem.MeshQuad, n, n), QUAD, nu=inclusions)),
    "oseen2d": (128, lambda n: oseen(box(fem.MeshQuad, n, n), QUAD, nu=0.005, wind=vortex)),
    "channel2d": (
        64,
        lambda n: oseen(box(fem.MeshTri, 4 * n, n, length=4), TRI, nu=0.01, wind=poiseuille, outflow=True),
    ),
    "oseen2d-unsteady": (160, lambda n: oseen(box(fem.MeshTri, n, n), TRI, nu=1e-3, sigma=n, wind=vortex)),
    "oseen3d-unsteady": (16, lambda n: oseen(tets(n), TET, nu=2e-3, sigma=n, wind=vortex)),
    "stabilised3d": (
        32,
        lambda n: interleaved(oseen(tets(n), EQUAL_ORDER, nu=1e-3, sigma=n / 4, wind=vortex, stabilise=True), 3),
    ),
    "rotating2d": (128, lambda n: oseen(box(fem.MeshQuad, n, n), QUAD, nu=1e-3, sigma=1, spin=100)),
    "darcy3d": (22, darcy),
    "maxwell3d": (20, lambda n: maxwell(tets(n))),
    "transport3d": (56, transport),
}

# Systems in 3D that people cannot simply factorize.
HARD: Suite = {
    "steady-cavity": (18, lambda n: flow(hexes(n), HEX, nu=0.005, wind=vortex)),
    "newton-cavity": (18, lambda n: flow(tets(n), TET, nu=0.01, wind=vortex, newton=True)),
    "grad-div": (18, lambda n: flow(tets(n), TET, nu=0.01, wind=vortex, grad_div=0.3)),
    "boundary-layer": (
        28,
        lambda n: flow(
            graded_box(fem.MeshTet, (2 * n, n, n), (6, 1, 1), 3),
            EQUAL_ORDER,
            nu=1e-3,
            wind=duct,
            stabilise=True,
            open_at=lambda x: duct(x)[0] * (x[0] > 6 - 1e-9) > 1e-9,
        ),
    ),
    "collocated": (44, lambda n: collocated(n, nu=1e-3)),
    "ekman": (18, lambda n: flow(tets(n), TET, nu=1e-3, spin=coriolis)),
    "rotation-form": (18, lambda n: flow(tets(n), TET, nu=2e-3, sigma=1, spin=vorticity)),
    "boussinesq": (17, lambda n: flow(tets(n), TET, nu=0.02, wind=vortex, newton=True, rayleigh=1e5)),
    "sinkers": (15, lambda n: flow(hexes(n), HEX, nu=SINKER_VISCOSITY, force=SINKER_FORCE, stress=True)),
    "ice-sheet": (
        30,
        lambda n: flow(
            graded_box(fem.MeshTet, (n, n, max(2, n // 5)), (1, 1, 0.01)),
            TET,
            stress=True,
            nu=lambda x: 10 ** (200 * x[2]),
            open_at=lambda x: x[2] > 1e-9,
        ),
    ),
    "rubber-beam": (
        9,
        lambda n: flow(
            graded_box(fem.MeshTet, (8 * n, n, n), (8, 1, 1)),
            TET,
            nu=1,
            stress=True,
            compliance=1e-4,
            open_at=lambda x: x[0] > 1e-9,
        ),
    ),
    "bubble": (18, lambda n: flow(tets(n), TET, nu=bubble(1, 0.02), sigma=bubble(1e5, 1e2), stress=True)),
    "pores": (60, pores),
    "magnetostatics": (28, lambda n: maxwell(tets(n))),
}

# Twenty solves while one flow turns into another.
LOOPS: Suite = {
    "loop2d": (
        96,
        lambda n: time_loop(
            *(oseen(box(fem.MeshTri, n, n), TRI, nu=1e-3, sigma=n / 2, wind=w) for w in (vortex, turned))
        ),
    ),
    "loop3d": (
        13,
        lambda n: time_loop(*(flow(tets(n), TET, nu=2e-3, sigma=n, wind=w, newton=True) for w in (vortex, turned))),
    ),
    "loop-stabilised": (
        24,
        lambda n: time_loop(
            *(flow(tets(n), EQUAL_ORDER, nu=1e-3, sigma=n / 2, wind=w, stabilise=True) for w in (vortex, turned))
        ),
    ),
    "loop-viscous": (
        12,
        lambda n: time_loop(*(flow(tets(n), TET, nu=bubble(1, inside), stress=True) for inside in (3, 100))),
    ),
}

SUITES = {
    "mild": MILD,
    "irregular": IRREGULAR,
    "hard": HARD,
    "loops": LOOPS,
    "variants": VARIANTS,
    "held-out": HELD_OUT,
}
