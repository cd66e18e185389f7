"""Meshes of a box, and the pairs of velocity and pressure elements on them."""

import numpy as np
import skfem as fem
from scipy.spatial import Delaunay

Elements = tuple[fem.Element, fem.Element]

TRI = fem.ElementTriP2(), fem.ElementTriP1()
TET = fem.ElementTetP2(), fem.ElementTetP1()
QUAD = fem.ElementQuad2(), fem.ElementQuad1()
HEX = fem.ElementHex2(), fem.ElementHex1()
EQUAL_ORDER_HEX = fem.ElementHex1(), fem.ElementHex1()
MINI = fem.ElementTetMini(), fem.ElementTetP1()
EQUAL_ORDER = fem.ElementTetP1(), fem.ElementTetP1()


def box(kind: type[fem.Mesh], *cells: int, length: float = 1.0) -> fem.Mesh:
    axes = [np.linspace(0, length if k == 0 else 1, n + 1) for k, n in enumerate(cells)]
    return kind.init_tensor(*axes)


def graded_box(
    kind: type[fem.Mesh], cells: tuple[int, int, int], size: tuple[float, float, float], grading: float = 0.0
) -> fem.Mesh:
    """A box whose cells shrink towards the walls along y and z, unless `grading` is 0."""
    axes = [np.linspace(-1, 1, n + 1) for n in cells]
    if grading:
        axes[1:] = [np.tanh(grading * axis) / np.tanh(grading) for axis in axes[1:]]
    return kind.init_tensor(*((axis + 1) / 2 * length for axis, length in zip(axes, size)))


def tets(n: int) -> fem.Mesh:
    return box(fem.MeshTet, n, n, n)


def hexes(n: int) -> fem.Mesh:
    return box(fem.MeshHex, n, n, n)


def shaken(n: int, seed: int = 0) -> fem.Mesh:
    """The tetrahedra of a grid whose inner corners have moved by up to a fifth of a cell."""
    mesh = tets(n)
    inside = (mesh.p > 1e-9) & (mesh.p < 1 - 1e-9)
    return fem.MeshTet(mesh.p + inside * np.random.default_rng(seed).uniform(-0.2, 0.2, mesh.p.shape) / n, mesh.t)


def irregular(cells: tuple[int, int, int], size: tuple[float, float, float] = (1, 1, 1), seed: int = 0) -> fem.Mesh:
    """The Delaunay mesh of the shaken corners and centres of a grid, which is much like a mesh generator's."""
    counts = np.array(cells)[:, None]
    points = np.hstack([np.indices(np.add(cells, 1)).reshape(3, -1), np.indices(cells).reshape(3, -1) + 0.5])
    inside = (points > 0) & (points < counts)
    points = points + inside * np.random.default_rng(seed).uniform(-0.15, 0.15, points.shape)
    corners = Delaunay(points.T).simplices
    volumes = abs(np.linalg.det(points.T[corners[:, 1:]] - points.T[corners[:, :1]]))
    return fem.MeshTet(points / counts * np.array(size)[:, None], np.ascontiguousarray(corners[volumes > 1e-9].T))
