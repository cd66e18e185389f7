/* Null spaces and near-null spaces. */
#include "checks.h"
#include "vectors.h"

/* A vector that keeps less than this share of its norm depends on those before it. */
#define INDEPENDENT 1e-10

/* PETSc wants the vectors orthonormal. The second pass removes what rounding has left of the first. */
static PetscErrorCode Orthonormalize(Vec vector, PetscInt count, const Vec basis[], bool *independent)
{
  PetscScalar overlap;
  PetscReal   norm;
  double      scale;

  PetscCall(FindSafeScale(vector, &scale));
  PetscCall(VecScale(vector, scale));
  PetscCall(VecNormalize(vector, NULL));
  for (PetscInt k = 0; k < 2 * count; k++) {
    PetscCall(VecDot(vector, basis[k % count], &overlap));
    PetscCall(VecAXPY(vector, -overlap, basis[k % count]));
  }
  PetscCall(VecNormalize(vector, &norm));
  *independent = norm > INDEPENDENT;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateSpace(hsspc_mpi_pc *pc, int64_t count, const double vectors[], Vec basis[], MatNullSpace *space)
{
  PetscInt kept = 0;
  bool     independent = false;

  for (int64_t k = 0; k < count; k++) {
    if (!basis[kept]) PetscCall(VecDuplicate(pc->in, &basis[kept]));
    PetscCall(CopyIn(vectors + k * pc->matrix.n, basis[kept]));
    PetscCall(Orthonormalize(basis[kept], kept, basis, &independent));
    kept += independent;
  }
  PetscCall(MatNullSpaceDestroy(space));
  if (kept) PetscCall(MatNullSpaceCreate(pc->comm, PETSC_FALSE, kept, basis, space));
  for (int64_t k = 0; k < count; k++) PetscCall(VecDestroy(&basis[k]));
  MarkStale(pc, STALE_SETTINGS);
  return PETSC_SUCCESS;
}

static bool CheckSpace(hsspc_mpi_pc *pc, const char name[], int64_t n, int64_t count, const double vectors[])
{
  if (!CheckHasMatrix(pc) || !CheckCount(pc, "count", count) || (count && !CheckLength(pc, n))) return false;
  if (count > pc->matrix.total)
    return Refuse(pc, HSSPC_INVALID_INPUT, "count is %" PRId64 " but there are at most %" PRId64 " such vectors; check it", count, pc->matrix.total);
  for (int64_t k = 0; k < count; k++)
    if (!CheckVector(pc, name, vectors ? vectors + k * n : NULL)) return false;
  return true;
}

static PetscErrorCode SetSpace(hsspc_mpi_pc *pc, const char name[], int64_t n, int64_t count, const double vectors[], MatNullSpace *space)
{
  Vec *basis = CheckSpace(pc, name, n, count, vectors) ? Allocate(pc, count, sizeof *basis) : NULL;

  ShareNumber(pc, "count", count);
  const PetscErrorCode error = Agree(pc) ? CreateSpace(pc, count, vectors, basis, space) : PETSC_SUCCESS;
  free(basis);
  return error;
}

int hsspc_mpi_set_null_space(hsspc_mpi_pc *pc, int64_t n, int64_t count, const double *vectors)
{
  return COLLECTIVE(pc, SetSpace(pc, "a null vector", n, count, vectors, &pc->declared.null_space));
}

int hsspc_mpi_set_near_null_space(hsspc_mpi_pc *pc, int64_t n, int64_t count, const double *vectors)
{
  return COLLECTIVE(pc, SetSpace(pc, "a near-null vector", n, count, vectors, &pc->declared.near_null_space));
}
