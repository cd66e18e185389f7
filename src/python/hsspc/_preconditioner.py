"""The preconditioner as a SciPy operator."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, byref, c_char_p, c_double, c_int64
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import _arrays
from ._arrays import Array, Indices, Matrix
from ._errors import ConvergenceError, InputError
from ._library import Handle
from ._monitor import Callback, monitored
from ._statistics import Statistics, read_statistics

Setting: TypeAlias = str | float | Matrix | None


class Preconditioner(LinearOperator):
    """An approximate inverse of `matrix`, for the argument `M` of SciPy's iterative solvers.

    `matrix` is the whole system, in any sparse format, and is copied. `pressure` gives the constraint unknowns as
    indices, a slice or a mask; by default they are detected. Keywords are the library's options, such as `method="hss"`
    or `rtol=1e-10`, and these declarations:

    - `mass`, `weight` and `schur`: the matrices K, W and Q;
    - `components`: the velocity component of each unknown, from 0;
    - `coordinates`: a row for each unknown or node, from which multigrid gets the rigid motions;
    - `null_space` and `near_null_space`: a vector, or an array with one in each column.
    """

    def __init__(self, matrix: Matrix, pressure: Indices | None = None, **options: Setting) -> None:
        layout = _arrays.layout(matrix)
        entries = _arrays.entries("the matrix", matrix, layout=layout)
        super().__init__(entries.value.dtype, (entries.size, entries.size))
        self._scalar: np.dtype[Any] = entries.value.dtype
        self._size = entries.size
        self._handle = Handle()
        self._handle.call(f"set_matrix{layout}{entries.variant}", *entries, 0)
        self._is_set_up = False
        self.update(None, pressure, **options)

    def update(self, matrix: Matrix | None = None, pressure: Indices | None = None, **options: Setting) -> None:
        """Takes a new matrix of the same size, or new settings, and sets up again. What is not given stays.

        New values on the same pattern reuse the analysis and the memory.
        """
        layout = _arrays.layout(matrix)
        entries = None if matrix is None else _arrays.entries("the matrix", matrix, self._scalar, layout)
        if entries is not None and entries.size != self._size:
            raise InputError(f"the matrix has {entries.size} rows instead of {self._size}; make a new Preconditioner")
        with self._handle.lock:
            self._is_set_up = False
            if pressure is not None:
                indices = _arrays.selection("pressure", pressure, self._size)
                self._handle.call("set_pressure_i64", indices.size, indices, 0)
            for name, value in options.items():
                if value is not None:
                    self._set(name, value)
            if entries is not None:
                self._handle.call(f"set_matrix{layout}{entries.variant}", *entries, 0)
            self._set_up()

    def set_values(self, values: ArrayLike) -> None:
        """Takes new values for the latest matrix, and sets up again.

        They stand for its `data` if it was in the format CSR, CSC or COO, and else for that of its `tocsr()`.
        """
        array = _arrays.numbers("values", values, self._scalar)
        if array.ndim != 1:
            raise InputError(f"values has the shape {array.shape}; pass a vector like the data of the matrix")
        with self._handle.lock:
            self._handle.call("set_values" + _arrays.variant(array), array.size, array)
            self._is_set_up = False
            self._set_up()

    def solve(self, rhs: ArrayLike, x0: ArrayLike | None = None, callback: Callback | None = None) -> Array:
        """Solves for a vector, or for each column of an array, from the guess `x0` or from zero.

        `callback` gets each step and its relative residual. An exception from it, or Ctrl-C, ends the solve.
        A solve that does not converge raises a ConvergenceError, which holds the best iterate of every column.
        """
        b = _arrays.columns("rhs", rhs, self._size)
        guess = np.zeros_like(b) if x0 is None else _arrays.columns("x0", x0, self._size)
        if guess.shape != b.shape:
            raise InputError(f"x0 has {len(guess)} columns but rhs has {len(b)}; pass a guess for each")
        x = guess.astype(np.result_type(self._scalar, b, guess))
        solution = x.T if np.ndim(rhs) == 2 else x[0]
        b, size = self._split(b.astype(x.dtype, copy=False)), self._size
        with monitored(self._handle, callback), self._parts(x) as parts:
            try:
                self._handle.call("solve_many" + _arrays.variant(b), size, len(b), b, size, parts, size)
            except ConvergenceError as error:
                error.solution = solution
                raise
        return solution

    def view(self) -> str:
        """Lines that say what was found in the matrix, what was chosen, and why."""
        text = c_char_p()
        with self._handle.lock:
            self._handle.call("view", byref(text))
            return (text.value or b"").decode()

    @property
    def statistics(self) -> Statistics:
        """Counts and times of the latest set-up and solve."""
        return read_statistics(self._handle)

    @property
    def history(self) -> Array:
        """The relative residuals of the latest solve, from step 0."""
        count, residuals = c_int64(), POINTER(c_double)()
        with self._handle.lock:
            self._handle.call("get_history", byref(count), byref(residuals))
            return np.array(residuals[: count.value], dtype=np.float64)

    def save(self, folder: str | os.PathLike[str], rhs: ArrayLike | None = None) -> None:
        """Writes the system, with its declarations and options, for `hsspc inspect` and `hsspc tune`."""
        if rhs is None:
            self._handle.call("save", os.fsencode(folder), 0, None)
        else:
            b = _arrays.numbers("rhs", rhs, self._scalar)
            self._handle.call("save" + _arrays.variant(b), os.fsencode(folder), b.size, b)

    def _matvec(self, x: Array) -> Array:
        return self._applied("apply", x)

    def _rmatvec(self, x: Array) -> Array:
        return self._applied("apply_transpose", x.conj()).conj()

    def _applied(self, function: str, vectors: Array) -> Array:
        r = _arrays.rows("the vector", vectors, self._size)
        z = r.astype(np.result_type(self._scalar, r))
        if not self._is_set_up:
            self._set_up()
        with self._parts(z) as parts:
            for part in parts:
                self._handle.call(function + _arrays.variant(part), self._size, part, part)
        return z.reshape(np.shape(vectors))

    def _set_up(self) -> None:
        self._handle.call("setup")
        self._is_set_up = True

    def _set(self, name: str, value: Setting) -> None:
        # `schur` and `components` also name options, which take a word or a number.
        is_option = isinstance(value, str | int | float | np.generic)
        if name in ("mass", "weight") or (name == "schur" and not is_option):
            rows = _arrays.entries(name, value, self._scalar)
            self._handle.call("set_auxiliary" + rows.variant, name.encode(), *rows, 0)
        elif name == "components" and not is_option:
            labels = _arrays.integers(name, value)
            self._handle.call("set_components_i64", labels.size, labels, 0)
        elif name == "coordinates":
            points = np.ascontiguousarray(value, dtype=np.float64)
            if points.ndim != 2:
                raise InputError(f"coordinates has the shape {points.shape}; pass a row for each point")
            self._handle.call("set_coordinates", points.shape[1], len(points), points)
        elif name in ("null_space", "near_null_space"):
            vectors = _arrays.columns(name, value, self._size, self._scalar)
            self._handle.call(f"set_{name}{_arrays.variant(vectors)}", self._size, len(vectors), vectors)
        else:
            self._handle.call("set_option", name.encode(), str(value).encode())

    def _split(self, vectors: Array) -> Array:
        """A real preconditioner takes the real parts of complex vectors, and then their imaginary parts."""
        if vectors.dtype == self._scalar:
            return vectors
        return np.ascontiguousarray(np.concatenate([vectors.real, vectors.imag]))

    @contextmanager
    def _parts(self, vectors: Array) -> Iterator[Array]:
        """The split vectors, whose changes go back into `vectors`."""
        parts = self._split(vectors)
        try:
            yield parts
        finally:
            if parts is not vectors:
                vectors.real, vectors.imag = np.split(parts, 2)


def solve(
    matrix: Matrix,
    rhs: ArrayLike,
    pressure: Indices | None = None,
    *,
    x0: ArrayLike | None = None,
    callback: Callback | None = None,
    **options: Setting,
) -> Array:
    """Solves `matrix @ x = rhs`, or raises an Error. The arguments are those of Preconditioner and its `solve`."""
    return Preconditioner(matrix, pressure, **options).solve(rhs, x0, callback)
