"""The caller's objects as the arrays that the C interface takes. It checks their contents itself."""

from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[Any]


class Sparse(Protocol):
    """A SciPy sparse array or matrix of any format."""

    def tocsr(self) -> Any: ...  # noqa: ANN401


Matrix: TypeAlias = Sparse | ArrayLike
Indices: TypeAlias = ArrayLike | slice


class Entries(NamedTuple):
    """A square matrix, in the order of the arguments of hsspc_set_matrix and of its forms for other layouts."""

    size: int
    entries: int
    first_indices: Array
    second_indices: Array
    value: Array

    @property
    def variant(self) -> str:
        return variant(self.value) + "_i64" * (self.second_indices.dtype == np.int64)


def variant(values: Array) -> str:
    """The ending of the functions that take these values."""
    return "_complex" * np.iscomplexobj(values)


def numbers(name: str, given: object, dtype: np.dtype[Any] | None = None) -> Array:
    """Contiguous values in double precision: of `dtype`, or else as real or complex as they were."""
    array = np.asarray(given)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} is a {type(given).__name__} of no numbers; pass a NumPy array")
    own = np.dtype(np.complex128 if np.iscomplexobj(array) else np.float64)
    if dtype is not None and not np.can_cast(own, dtype):
        raise InputError(f"{name} is complex but the preconditioner is real; make it from matrix.astype(complex)")
    return np.require(array, dtype or own, ["C", "A"])


def layout(matrix: object) -> str:
    """The ending of the function that takes this matrix with its values in their own order, if it is not in rows."""
    return {"csc": "_csc", "coo": "_coo"}.get(getattr(matrix, "format", ""), "")


def entries(name: str, matrix: Any, dtype: np.dtype[Any] | None = None, layout: str = "") -> Entries:  # noqa: ANN401
    """The arrays of a matrix that has this `layout`, or else of its compressed rows."""
    if not scipy.sparse.issparse(matrix):
        if np.ndim(matrix) == 0 or np.asarray(matrix).dtype == object:
            raise InputError(f"{name} is a {type(matrix).__name__}; pass its entries as a SciPy sparse matrix")
        matrix = numbers(name, matrix)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} has the shape {matrix.shape}; it must be square")
    if not layout:
        matrix = matrix.tocsr() if scipy.sparse.issparse(matrix) else scipy.sparse.csr_matrix(matrix)
    # The sizes come from the arrays, which a caller may have replaced, so that the library never reads past one.
    if layout == "_coo":
        first, second, size, count = matrix.row, matrix.col, matrix.shape[0], matrix.row.size
    else:
        first, second, size, count = matrix.indptr, matrix.indices, matrix.indptr.size - 1, int(matrix.indptr[-1])
    index_type = np.int32 if first.dtype == second.dtype == np.int32 else np.int64
    first, second = (np.require(indices, index_type, ["C", "A"]) for indices in (first, second))
    count = max(0, min(count, second.size, matrix.data.size))
    return Entries(size, count, first, second, numbers(name, matrix.data, dtype))


def columns(name: str, given: object, size: int, dtype: np.dtype[Any] | None = None) -> Array:
    """A vector, or each column of an array, as a row of the result."""
    array = numbers(name, given, dtype)
    if array.ndim not in (1, 2) or array.shape[0] != size:
        raise InputError(f"{name} has the shape {array.shape}; pass a vector of {size} entries, or such columns")
    return np.ascontiguousarray(np.atleast_2d(array.T))


def rows(name: str, given: object, size: int) -> Array:
    """What SciPy passes to `_matvec`, with a row for each vector: a single column, or a batch along the last axis."""
    array = numbers(name, given)
    if array.shape[-1:] != (size,) and array.shape != (size, 1):
        raise InputError(f"{name} has the shape {array.shape}; pass a vector of {size} entries, or such rows")
    return array.reshape(-1, size)


def integers(name: str, given: object) -> Array:
    array = np.asarray(given)
    if array.ndim != 1 or (array.size > 0 and array.dtype.kind not in "iu"):
        raise InputError(f"{name} has the shape {array.shape} and the type {array.dtype}; pass a list of integers")
    return np.require(array, np.int64, ["C", "A"])


def selection(name: str, given: Indices, size: int) -> Array:
    """The indices in a list, a slice or a mask."""
    if isinstance(given, slice):
        return np.arange(*given.indices(size), dtype=np.int64)
    array = np.asarray(given)
    if array.dtype != bool:
        return integers(name, array)
    if array.shape != (size,):
        raise InputError(f"the mask {name} has the shape {array.shape}; pass a flag for each of the {size} unknowns")
    return integers(name, np.flatnonzero(array))
