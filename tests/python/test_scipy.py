"""Preconditioner and solve, on good input and bad."""

import pickle

import numpy as np
import pytest
import scipy
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, bicg, gmres

import hsspc

ITERATIVE = {"method": "modified-hss-like", "inner": "amg"}
SMALL = np.array([[2, 0, 1], [0, 4, 1], [-1, -3, 0]])


def residual(matrix, x, rhs):
    return np.linalg.norm(matrix @ x - rhs) / np.linalg.norm(rhs)


def random_vector(size, seed):
    return np.random.default_rng(seed).normal(size=(size, 2)) @ [1, 1j]


def damped(flow):
    return flow.matrix + 0.3j * sparse.diags(flow.matrix.diagonal())


@pytest.mark.parametrize("kind", ["matrix", "array"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64, np.complex64, np.complex128])
def test_every_format_and_type(kind, layout, dtype):
    matrix = getattr(sparse, f"{layout}_{kind}")(SMALL.astype(dtype))
    x = hsspc.solve(matrix, [5, 11, -7])
    assert x == pytest.approx([1, 2, 3]) and np.iscomplexobj(x) == np.iscomplexobj(matrix)


def test_dense_matrices_and_unusual_arrays():
    assert hsspc.solve(SMALL.tolist(), np.array([5, 0, 11, 0, -7], dtype=">f8")[::2]) == pytest.approx([1, 2, 3])
    wide = sparse.csr_matrix(SMALL)
    wide.indices = wide.indices.astype(np.int64)
    assert hsspc.solve(wide, [5, 11, -7]) == pytest.approx([1, 2, 3])


def test_the_callers_arrays_stay_as_they_were():
    matrix = sparse.csr_matrix(([1.0, 1.5, 0.5, 4.0], [1, 0, 0, 1], [0, 3, 4]))
    rhs, guess = np.array([3.0, 4.0]), np.zeros(2)
    assert hsspc.solve(matrix, rhs, x0=guess) == pytest.approx([1, 1])
    hsspc.Preconditioner(matrix) @ rhs
    assert (list(matrix.indices), list(rhs), list(guess)) == ([1, 0, 0, 1], [3, 4], [0, 0])


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_iterative_path_and_its_reports(flow, is_complex):
    matrix, steps = damped(flow) if is_complex else flow.matrix, []
    preconditioner = hsspc.Preconditioner(matrix, rtol=1e-10, **ITERATIVE)
    x = preconditioner.solve(flow.rhs, callback=lambda step, _: steps.append(step))
    statistics = preconditioner.statistics
    assert residual(matrix, x, flow.rhs) <= 1e-10
    assert statistics.residual == pytest.approx(residual(matrix, x, flow.rhs), rel=1e-3)
    assert statistics.iterations > 5 and steps == list(range(statistics.iterations + 1))
    assert len(preconditioner.history) == len(steps) and preconditioner.history[-1] < 1e-9 < preconditioner.history[0]
    assert statistics.pressures == flow.pressure.size and statistics.varies is False
    assert "method: modified-hss-like" in preconditioner.view()
    preconditioner.solve(flow.rhs, x0=x)
    assert preconditioner.statistics.iterations <= 1


def test_columns_and_complex_right_hand_sides(flow):
    rhs = flow.matrix @ np.column_stack([random_vector(flow.size, seed) for seed in (1, 2)])
    x = hsspc.solve(flow.matrix, rhs, **ITERATIVE)
    assert x.shape == rhs.shape and residual(flow.matrix, x, rhs) < 1e-8
    assert hsspc.solve(flow.matrix, rhs[:, :1].real).shape == (flow.size, 1)


def test_a_column_that_fails_does_not_hold_up_the_others(flow):
    rhs = np.column_stack([flow.rhs, 0 * flow.rhs])
    with pytest.raises(hsspc.ConvergenceError, match="^column 0: ") as failure:
        hsspc.solve(flow.matrix, rhs, x0=np.outer(flow.rhs, [0, 1]), max_iterations=2, **ITERATIVE)
    assert failure.value.solution[:, 0].any() and not failure.value.solution[:, 1].any()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("factor", [2, 2j])
def test_new_values_come_in_the_order_of_the_data(layout, factor):
    matrix = sparse.coo_matrix(factor * SMALL.T).T.asformat(layout)
    preconditioner = hsspc.Preconditioner(matrix)
    preconditioner.set_values(matrix.data / factor)
    for values, words in [(matrix.data[1:], "there are 5 values"), (np.nan * matrix.data, "NaN"), (SMALL, "shape")]:
        with pytest.raises(hsspc.InputError, match=words):
            preconditioner.set_values(values)
    assert preconditioner.solve([5, 11, -7]) == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("is_complex", [False, True])
def test_adjoint_and_transpose(flow, is_complex):
    preconditioner = hsspc.Preconditioner(damped(flow) if is_complex else flow.matrix, **ITERATIVE)
    x, y = random_vector(flow.size, 1), random_vector(flow.size, 2)
    image = preconditioner @ x
    assert np.vdot(preconditioner.H @ y, x) == pytest.approx(np.vdot(y, image), rel=1e-10)
    assert np.dot(preconditioner.T @ y, x) == pytest.approx(np.dot(y, image), rel=1e-10)
    assert (preconditioner @ np.column_stack([x, 2j * x]))[:, 1] == pytest.approx(2j * image)


@pytest.mark.parametrize("shape", [(3, 3), (2, 3), (2, 3, 3)])
def test_a_batch_is_applied_along_its_last_axis(shape):
    preconditioner, batch = hsspc.Preconditioner(SMALL), random_vector(np.prod(shape), 1).reshape(shape)
    # Before release 1.18, SciPy's public methods refuse a batch.
    takes_batches = np.lib.NumpyVersion(scipy.__version__) >= "1.18.0"
    for name in ("matvec", "rmatvec"):
        expected = np.apply_along_axis(getattr(preconditioner, name), -1, batch)
        assert np.array_equal(getattr(preconditioner, name if takes_batches else f"_{name}")(batch), expected)


@pytest.mark.parametrize("method", [gmres, bicg])
def test_scipys_solvers_take_it(flow, method):
    preconditioner = hsspc.Preconditioner(flow.matrix, **ITERATIVE)
    assert isinstance(preconditioner, LinearOperator) and preconditioner.dtype == np.float64
    x, failed = method(flow.matrix, flow.rhs, M=preconditioner, atol=0)
    assert not failed and residual(flow.matrix, x, flow.rhs) < 1e-4 and preconditioner.statistics.applications < 150


def test_new_values_keep_the_analysis(flow):
    preconditioner = hsspc.Preconditioner(flow.matrix, **ITERATIVE)
    changed = flow.matrix + sparse.diags(flow.matrix.diagonal())
    assert changed.nnz == flow.matrix.nnz
    preconditioner.update(changed)
    assert residual(changed, preconditioner.solve(flow.rhs), flow.rhs) < 1e-8
    assert (preconditioner.statistics.setups, preconditioner.statistics.analyses) == (2, 1)
    preconditioner.update(method="hss", alpha=np.float32(0.5), reuse=False)
    assert preconditioner.statistics.alpha == 0.5


@pytest.mark.parametrize("pressure", [[1], np.array([1], np.uint8), range(1, 2), slice(-2, 2), [False, True, False]])
def test_ways_to_name_the_pressures(pressure, tmp_path):
    hsspc.Preconditioner(SMALL[[0, 2, 1]][:, [0, 2, 1]], pressure).save(tmp_path)
    assert (tmp_path / "pressure.txt").read_text() == "1\n"


def test_an_empty_list_declares_no_pressures():
    assert [hsspc.Preconditioner(SMALL, given).statistics.pressures for given in ([], None)] == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"matrix": SMALL[:2]}, r"shape \(2, 3\); it must be square"),
        ({"matrix": aslinearoperator(SMALL)}, "pass its entries as a SciPy sparse matrix"),
        ({"matrix": "K.mtx"}, "the matrix is a str"),
        ({"matrix": SMALL * [1, 1, np.nan]}, "holds NaN in row 0, column 2"),
        ({"rhs": [1, 2]}, "pass a vector of 3 entries"),
        ({"rhs": ["a", "b", "c"]}, "rhs is a list of no numbers"),
        ({"rhs": [1, np.inf, 2]}, "b holds infinity in row 1"),
        ({"x0": np.ones((3, 2))}, "x0 has 2 columns but rhs has 1"),
        ({"pressure": [3]}, "pressure index 3 at position 0 lies outside 0 to 2"),
        ({"pressure": [2.0]}, "pass a list of integers"),
        ({"pressure": [True]}, "a flag for each of the 3 unknowns"),
        ({"methd": "hss"}, "did you mean 'method'"),
        ({"alpha": -1}, "bad value '-1' for option alpha"),
        ({"schur": [[1j]]}, "schur is complex but the preconditioner is real"),
        ({"pressure": [2], "mass": [[1]]}, "the mass matrix has 1 rows but needs 2"),
        ({"components": [0, 1]}, "n is 2 but the matrix has 3 rows"),
        ({"null_space": np.ones((1, 3))}, "null_space has the shape"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(hsspc.InputError, match=words) as caught:
        hsspc.solve(**{"matrix": SMALL, "rhs": [5, 11, -7]} | arguments)
    assert isinstance(caught.value, ValueError)


def test_a_damaged_matrix_is_not_read_past_its_end():
    matrix = sparse.csr_matrix(SMALL)
    matrix.data = matrix.data[:2]
    with pytest.raises(hsspc.InputError, match="makes 6 entries, but nnz is 2"):
        hsspc.Preconditioner(matrix)


@pytest.mark.parametrize(
    "change", [{"matrix": np.eye(2)}, {"matrix": 1j * SMALL}, {"alpha": 1, "matrix": np.nan * SMALL}]
)
def test_a_refused_update_keeps_the_matrix(change):
    preconditioner = hsspc.Preconditioner(SMALL)
    with pytest.raises(hsspc.InputError):
        preconditioner.update(**change)
    assert np.linalg.norm(preconditioner @ np.ones(3)) > 0
    assert preconditioner.solve([5, 11, -7]) == pytest.approx([1, 2, 3])


def test_a_failed_solve_leaves_its_best_iterate(flow):
    with pytest.raises(hsspc.ConvergenceError, match="reached its limit") as caught:
        hsspc.solve(flow.matrix, flow.rhs, max_iterations=8, **ITERATIVE)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.status == 21 and 1e-8 < residual(flow.matrix, error.solution, flow.rhs) < 0.5


def test_the_memory_limit_is_a_memory_error(flow):
    with pytest.raises(MemoryError, match="memory limit"):
        hsspc.Preconditioner(flow.matrix, method="hss", inner="direct", memory_limit=0.001)
