/* The system that the tests solve. */
#include "tests.h"

enum { U, V, P };

static PetscInt Index(const Shape *shape, int field, PetscInt i, PetscInt j)
{
  const PetscInt n = shape->cells, cell = j * n + i;

  if (i < 0 || j < 0 || i >= n || j >= n || (field == U && i == 0) || (field == V && j == 0)) return -1;
  if (!shape->blocked) return 3 * cell + field;
  return field == P ? 2 * n * n + cell : 2 * cell + field;
}

/* MatSetValue passes over the negative indices of unknowns on walls and outside. */
static PetscErrorCode SetRow(const Shape *shape, Mat matrix, PetscInt row)
{
  const PetscInt  n = shape->cells, velocities = 2 * n * n;
  const PetscInt  cell  = !shape->blocked ? row / 3 : row < velocities ? row / 2 : row - velocities;
  const int       field = !shape->blocked ? (int)(row % 3) : row < velocities ? (int)(row % 2) : P;
  const PetscInt  i = cell % n, j = cell / n;
  const PetscReal nu = shape->viscosity, penalty = field == U && j == n - 1 ? shape->penalty : 0;
  PetscScalar     drift = shape->wind / 2;

  PetscFunctionBeginUser;
#if defined(PETSC_USE_COMPLEX)
  drift *= 1 + 0.3 * PETSC_i;
#endif
  if (field == P) {
    PetscCall(MatSetValue(matrix, row, row, -shape->stabilisation / nu, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, U, i, j), 1, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, U, i + 1, j), -1, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, V, i, j), 1, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, V, i, j + 1), -1, INSERT_VALUES));
  } else if (Index(shape, field, i, j) < 0) {
    PetscCall(MatSetValue(matrix, row, row, 1, INSERT_VALUES));
  } else {
    PetscCall(MatSetValue(matrix, row, row, nu * (4 + shape->mass) + penalty, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, field, i + 1, j), nu * (-1 + drift), INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, field, i - 1, j), nu * (-1 - PetscConj(drift)), INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, field, i, j + 1), -nu, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, field, i, j - 1), -nu, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, P, i, j), 1, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, Index(shape, P, i - (field == U), j - (field == V)), -1, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat matrix)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlowCreate(MPI_Comm comm, Shape shape, Flow *flow)
{
  PetscMPIInt rank, size;
  PetscInt    first, end, count = 0, *index;
  Vec         pressure;

  PetscFunctionBeginUser;
  if (!shape.cells) shape.cells = 12;
  if (shape.viscosity == 0) shape.viscosity = 1;
  flow->shape = shape;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  const PetscInt cells = shape.cells * shape.cells, holders = size - ((shape.distribution == FIRST_EMPTY || shape.distribution == LAST_EMPTY) && size > 1);
  const PetscInt place = rank - (shape.distribution == FIRST_EMPTY && size > 1);
  const PetscInt shift = shape.distribution == WITHIN_CELLS ? (rank < size - 1) - (rank > 0) : 0;
  const PetscInt rows  = place < 0 || place >= holders ? 0 : 3 * (cells * (place + 1) / holders - cells * place / holders) + shift;
  PetscCall(MatCreateAIJ(comm, rows, rows, 3 * cells, 3 * cells, 7, NULL, 7, NULL, &flow->matrix));
  PetscCall(MatGetOwnershipRange(flow->matrix, &first, &end));
  PetscCall(PetscMalloc1(rows, &index));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(SetRow(&shape, flow->matrix, row));
    if (shape.blocked ? row >= 2 * cells : row % 3 == P) index[count++] = row;
  }
  PetscCall(Assemble(flow->matrix));
  PetscCall(ISCreateGeneral(comm, count, index, PETSC_OWN_POINTER, &flow->pressure));
  PetscCall(ISComplement(flow->pressure, first, end, &flow->velocity));
  PetscCall(MatCreateVecs(flow->matrix, &flow->solution, &flow->rhs));
  PetscCall(FillIrregular(flow->solution, 1));
  PetscCall(VecGetSubVector(flow->solution, flow->pressure, &pressure));
  PetscCall(VecScale(pressure, shape.viscosity));
  PetscCall(VecRestoreSubVector(flow->solution, flow->pressure, &pressure));
  PetscCall(MatMult(flow->matrix, flow->solution, flow->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlowDestroy(Flow *flow)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&flow->matrix));
  PetscCall(VecDestroy(&flow->solution));
  PetscCall(VecDestroy(&flow->rhs));
  PetscCall(ISDestroy(&flow->velocity));
  PetscCall(ISDestroy(&flow->pressure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlowCreateAuxiliary(const Flow *flow, IS field, PetscReal size, Mat *matrix)
{
  PetscInt rows, total, first, end;

  PetscFunctionBeginUser;
  if (field) PetscCall(ISGetLocalSize(field, &rows));
  else PetscCall(VecGetLocalSize(flow->rhs, &rows));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)flow->matrix), rows, rows, PETSC_DECIDE, PETSC_DECIDE, 3, NULL, 2, NULL, matrix));
  PetscCall(MatGetSize(*matrix, &total, NULL));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatSetValue(*matrix, i, i, size * (1 + 0.1 * (PetscReal)(i % 5)), INSERT_VALUES));
    PetscCall(MatSetValue(*matrix, i, i - 1, size / 8, INSERT_VALUES));
    PetscCall(MatSetValue(*matrix, i, i + 1 < total ? i + 1 : -1, size / 8, INSERT_VALUES));
  }
  PetscCall(Assemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillIrregular(Vec vector, PetscInt seed)
{
  PetscInt     first, end;
  PetscScalar *entry;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(vector, &first, &end));
  PetscCall(VecGetArray(vector, &entry));
  for (PetscInt i = first; i < end; i++) {
    entry[i - first] = PetscSinReal((PetscReal)i * (PetscReal)(i + seed));
#if defined(PETSC_USE_COMPLEX)
    entry[i - first] += PETSC_i * PetscCosReal((PetscReal)(3 * i + seed));
#endif
  }
  PetscCall(VecRestoreArray(vector, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
