"""The hard regimes on other meshes, elements, winds and numberings."""

import skfem as fem

from .coefficients import bubble, cells_of_vortices, drag, duct, layers, sinkers, tilted_axis, turned, vortex
from .finite_volumes import collocated
from .meshes import EQUAL_ORDER, EQUAL_ORDER_HEX, HEX, MINI, TET, graded_box, hexes, irregular, shaken, tets
from .nodal_flow import flow
from .system import Suite, System, shuffled
from .weak_forms import maxwell, oseen


def cube(n: int, seed: int = 0) -> fem.Mesh:
    return irregular((n, n, n), seed=seed)


def inclusions(mesh: fem.Mesh, count: int, contrast: float, seed: int) -> System:
    viscosity, force = sinkers(count, contrast, seed)
    return flow(mesh, TET, nu=viscosity, force=force, stress=True)


# Defaults may be tuned on these.
VARIANTS: Suite = {
    "irregular-newton": (13, lambda n: shuffled(flow(cube(n), TET, nu=0.01, wind=cells_of_vortices, newton=True))),
    "irregular-supg": (
        26,
        lambda n: flow(cube(n), EQUAL_ORDER, nu=2e-3, wind=turned, newton=True, stabilise=True),
    ),
    "hex-grad-div": (14, lambda n: flow(hexes(n), HEX, nu=0.01, wind=turned, grad_div=1)),
    "upstream-duct": (
        24,
        lambda n: flow(
            graded_box(fem.MeshHex, (2 * n, n, n), (4, 1, 1), 2.5),
            EQUAL_ORDER_HEX,
            nu=1e-3,
            wind=lambda x: -duct(x),
            stabilise=True,
            open_at=lambda x: duct(x)[0] * (x[0] < 1e-9) > 1e-9,
        ),
    ),
    "irregular-sinkers": (12, lambda n: inclusions(cube(n), 5, 1e5, 3)),
    "irregular-edges": (20, lambda n: maxwell(cube(n))),
    "hex-plate": (
        28,
        lambda n: flow(
            graded_box(fem.MeshHex, (n, n, max(2, n // 6)), (1, 1, 0.08)),
            HEX,
            nu=1,
            stress=True,
            compliance=1e-3,
            open_at=lambda x: x[0] > 1e-9,
        ),
    ),
    "slab": (16, lambda n: flow(tets(n), TET, nu=layers(1e4), stress=True)),
    "irregular-arm": (
        6,
        lambda n: flow(
            irregular((10 * n, n, n), (10, 1, 1), 4),
            TET,
            nu=1,
            stress=True,
            compliance=1e-3,
            open_at=lambda x: x[0] > 1e-9,
        ),
    ),
}

# Mild flows on irregular meshes, where the peers have almost no set-up to pay. Defaults may be tuned on these.
IRREGULAR: Suite = {
    "brinkman": (16, lambda n: flow(shaken(n), TET, nu=1, sigma=drag(1, 1e5))),
    "brinkman-delaunay": (12, lambda n: flow(cube(n), TET, nu=0.01, sigma=drag(1, 1e3))),
    "brinkman-uniform": (15, lambda n: oseen(shaken(n), TET, nu=1, sigma=1e3)),
    "stabilised-steady": (30, lambda n: oseen(shaken(n), EQUAL_ORDER, nu=0.01, wind=vortex, stabilise=True)),
    "stabilised-delaunay": (23, lambda n: flow(cube(n), EQUAL_ORDER, nu=0.02, wind=vortex, stabilise=True)),
    "stabilised-shuffled": (
        26,
        lambda n: shuffled(flow(shaken(n), EQUAL_ORDER, nu=5e-3, sigma=1, wind=turned, stabilise=True)),
    ),
}

# No default may be tuned on these, so that they show what a user can expect.
HELD_OUT: Suite = {
    "irregular-oseen": (14, lambda n: flow(cube(n, 1), TET, nu=4e-3, wind=turned)),
    "irregular-grad-div": (13, lambda n: shuffled(flow(cube(n, 2), TET, nu=0.01, wind=vortex, grad_div=0.1))),
    "hex-newton": (
        32,
        lambda n: flow(hexes(n), EQUAL_ORDER_HEX, nu=3e-3, wind=cells_of_vortices, newton=True, stabilise=True),
    ),
    "collocated-vortices": (44, lambda n: collocated(n, nu=2e-3, wind=cells_of_vortices)),
    "tilted-rotation": (16, lambda n: flow(hexes(n), HEX, nu=1e-3, spin=tilted_axis, wind=lambda x: 0.1 * vortex(x))),
    "hex-slab": (13, lambda n: flow(hexes(n), HEX, nu=layers(1e3), stress=True)),
    "mini-oseen": (18, lambda n: flow(tets(n), MINI, nu=0.01, wind=vortex)),
    "irregular-bubble": (13, lambda n: flow(cube(n, 3), TET, nu=bubble(1, 0.01), sigma=bubble(1e3, 1), stress=True)),
    "irregular-plate": (
        20,
        lambda n: flow(
            irregular((n, n, max(2, n // 7)), (1, 1, 0.12), 5),
            TET,
            nu=1,
            stress=True,
            compliance=1e-2,
            open_at=lambda x: x[1] > 1e-9,
        ),
    ),
    "hex-buoyancy": (14, lambda n: flow(hexes(n), HEX, nu=0.03, wind=turned, newton=True, rayleigh=3e4)),
}
