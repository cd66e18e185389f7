"""Winds, forces and viscosities, as functions of points that are the columns of an array."""

from collections.abc import Callable

import numpy as np

Field = Callable[[np.ndarray], np.ndarray]
Coefficient = Field | float


def at(coefficient: Coefficient, x: np.ndarray) -> np.ndarray:
    return coefficient(x) if callable(coefficient) else np.full(x.shape[1], float(coefficient))


def gradient(field: Field, x: np.ndarray) -> np.ndarray:
    """Entry [i, j] is the derivative of component i along axis j."""
    steps = 1e-6 * np.eye(3)[:, :, None]
    return np.stack([(field(x + step) - field(x - step)) / 2e-6 for step in steps], axis=1)


def vortex(x: np.ndarray) -> np.ndarray:
    """A divergence-free recirculating wind on the unit box."""
    s, t = 2 * x[0] - 1, 2 * x[1] - 1
    plane = [2 * t * (1 - s**2), -2 * s * (1 - t**2)]
    if len(x) == 2:
        return np.array(plane)
    return np.array([*plane, 0 * s]) * 4 * x[2] * (1 - x[2])


def turned(x: np.ndarray) -> np.ndarray:
    """The vortex about another axis; in the plane, slower and the other way round."""
    return np.roll(vortex(np.roll(x, 1, axis=0)), -1, axis=0) if len(x) == 3 else -0.5 * vortex(x)


def vorticity(x: np.ndarray) -> np.ndarray:
    g = gradient(vortex, x)
    return np.array([g[2, 1] - g[1, 2], g[0, 2] - g[2, 0], g[1, 0] - g[0, 1]])


def coriolis(x: np.ndarray) -> np.ndarray:
    return np.array([0 * x[0], 0 * x[0], 2 + 0 * x[0]])


def poiseuille(x: np.ndarray) -> np.ndarray:
    return np.array([4 * x[1] * (1 - x[1]), 0 * x[0]])


def duct(x: np.ndarray) -> np.ndarray:
    return np.array([(1 - (2 * x[1] - 1) ** 8) * (1 - (2 * x[2] - 1) ** 8), 0 * x[0], 0 * x[0]])


def stirring(x: np.ndarray) -> np.ndarray:
    """A smooth force with every kind of component, so that no symmetry helps the solver."""
    return np.array([np.sin(3 * x[1] + 1) + x[2], np.cos(2 * x[0] + 4 * x[2]), x[0] * x[1] - 0.5])


def inclusions(x: np.ndarray) -> np.ndarray:
    """Four stiff inclusions, viscosity contrast 1e4."""
    centres = np.array([[0.25, 0.3], [0.7, 0.2], [0.4, 0.7], [0.8, 0.65]])
    inside = sum(np.exp(-((x[0] - s) ** 2 + (x[1] - t) ** 2) / 0.008) for s, t in centres)
    return 10 ** (4 * np.minimum(inside, 1))


def bubble(outside: float, inside: float) -> Field:
    return lambda x: np.where(((x - 0.45) ** 2).sum(0) < 0.3**2, inside, outside)


def sinkers(count: int, contrast: float, seed: int = 2) -> tuple[Field, Field]:
    """The viscosity and the force of stiff heavy spheres in a soft medium (Rudi, Stadler and Ghattas 2017)."""

    def outside(x: np.ndarray) -> np.ndarray:
        distances = [
            np.linalg.norm(x - c[:, None], axis=0) for c in np.random.default_rng(seed).uniform(0.1, 0.9, (count, 3))
        ]
        return np.prod([1 - np.exp(-200 * np.maximum(0, d - 0.05) ** 2) for d in distances], axis=0)

    return (
        lambda x: (contrast**0.5 - contrast**-0.5) * (1 - outside(x)) + contrast**-0.5,
        lambda x: np.array([0 * x[0], 0 * x[0], 10 * (outside(x) - 1)]),
    )


def cells_of_vortices(x: np.ndarray) -> np.ndarray:
    """A Taylor-Green wind with eight vortices in the unit box."""
    s, c = np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)
    return np.array([s[0] * c[1] * c[2], c[0] * s[1] * c[2], -2 * c[0] * c[1] * s[2]]) / 2


def tilted_axis(x: np.ndarray) -> np.ndarray:
    return np.array([0 * x[0], 0.8 + 0 * x[0], 0.6 + 0 * x[0]])


def drag(least: float, most: float) -> Field:
    """The resistance of a porous medium, which varies smoothly in its logarithm."""
    return lambda x: least * (most / least) ** (0.5 + 0.5 * np.sin(9 * x[0]) * np.sin(7 * x[1]) * np.cos(5 * x[2]))


def layers(contrast: float) -> Field:
    """A stiff lid and a stiff sloping slab."""
    return lambda x: np.where((x[2] > 0.85) | (abs(x[0] + 0.5 * x[2] - 0.7) < 0.08) & (x[2] > 0.3), contrast, 1.0)
