#include "matrices.h"
#include "declarations.h"
#include "rows.h"

#define GIVEN_ROWS (&(GivenRows){n, nnz, INDICES(row_start, index_base), INDICES(column, index_base), value})

const char *const role_names[ROLES] = {"mass", "weight", "schur"};

PetscErrorCode ForgetSizes(hsspc_mpi_pc *pc)
{
  pc->ready = false;
  pc->stale = STALE_FIELDS;
  PetscCall(VecDestroy(&pc->in));
  PetscCall(VecDestroy(&pc->out));
  return DestroyDeclarations(&pc->declared);
}

static PetscErrorCode SetMatrix(hsspc_mpi_pc *pc, const GivenRows *given)
{
  bool resized = !pc->in || given->n != pc->matrix.n;

  PetscCall(SetRows(pc, NULL, given, &pc->matrix));
  if (pc->call.status) return PETSC_SUCCESS;
  MarkStale(pc, STALE_VALUES);
  PetscCall(Anywhere(pc, &resized));
  if (!resized) return PETSC_SUCCESS;
  PetscCall(ForgetSizes(pc));
  return MatCreateVecs(pc->matrix.mat, &pc->out, &pc->in);
}

int hsspc_mpi_set_matrix(hsspc_mpi_pc *pc, int64_t n, int64_t nnz, const int32_t *row_start, const int32_t *column, const double *value,
                         int index_base)
{
  return COLLECTIVE(pc, SetMatrix(pc, GIVEN_ROWS));
}

int hsspc_mpi_set_matrix_i64(hsspc_mpi_pc *pc, int64_t n, int64_t nnz, const int64_t *row_start, const int64_t *column, const double *value,
                             int index_base)
{
  return COLLECTIVE_AS(hsspc_mpi_set_matrix, pc, SetMatrix(pc, GIVEN_ROWS));
}

static PetscErrorCode SetValues(hsspc_mpi_pc *pc, int64_t nnz, const double value[])
{
  if (CheckHasMatrix(pc) && nnz != pc->matrix.given)
    Refuse(pc, HSSPC_INVALID_INPUT, "nnz is %" PRId64 " but the latest matrix had %" PRId64 " entries on this rank; for a new pattern, call "
           "hsspc_mpi_set_matrix", nnz, pc->matrix.given);
  if (!pc->call.status) PetscCall(SetValuesOfRows(pc, value, &pc->matrix));
  if (!pc->call.status) MarkStale(pc, STALE_VALUES);
  return PETSC_SUCCESS;
}

int hsspc_mpi_set_values(hsspc_mpi_pc *pc, int64_t nnz, const double *value)
{
  return COLLECTIVE(pc, SetValues(pc, nnz, value));
}

/* NULL after a refusal. */
static Rows *FindAuxiliary(hsspc_mpi_pc *pc, const char role[])
{
  if (!CheckText(pc, "role", role)) return NULL;
  Share(pc, HSSPC_INVALID_INPUT, role);
  for (int k = 0; k < ROLES; k++)
    if (strcmp(role, role_names[k]) == 0) return &pc->declared.auxiliary[k];
  Refuse(pc, HSSPC_INVALID_INPUT, "unknown role '%s'; it is mass, weight or schur", role);
  return NULL;
}

static PetscErrorCode SetAuxiliary(hsspc_mpi_pc *pc, const char role[], const GivenRows *given)
{
  Rows *rows = FindAuxiliary(pc, role);

  if (!rows || !CheckHasMatrix(pc)) return PETSC_SUCCESS;

  const Stale stale = rows->mat ? STALE_VALUES : STALE_SETTINGS;
  PetscCall(SetRows(pc, role, given, rows));
  if (!pc->call.status) MarkStale(pc, stale);
  return PETSC_SUCCESS;
}

int hsspc_mpi_set_auxiliary(hsspc_mpi_pc *pc, const char *role, int64_t n, int64_t nnz, const int32_t *row_start, const int32_t *column,
                            const double *value, int index_base)
{
  return COLLECTIVE(pc, SetAuxiliary(pc, role, GIVEN_ROWS));
}

int hsspc_mpi_set_auxiliary_i64(hsspc_mpi_pc *pc, const char *role, int64_t n, int64_t nnz, const int64_t *row_start, const int64_t *column,
                                const double *value, int index_base)
{
  return COLLECTIVE_AS(hsspc_mpi_set_auxiliary, pc, SetAuxiliary(pc, role, GIVEN_ROWS));
}

static PetscErrorCode ClearAuxiliary(hsspc_mpi_pc *pc, const char role[])
{
  Rows *rows = FindAuxiliary(pc, role);

  if (!Agree(pc) || !rows->mat) return PETSC_SUCCESS;
  MarkStale(pc, STALE_SETTINGS);
  return DestroyRows(rows);
}

int hsspc_mpi_clear_auxiliary(hsspc_mpi_pc *pc, const char *role)
{
  return COLLECTIVE(pc, ClearAuxiliary(pc, role));
}
