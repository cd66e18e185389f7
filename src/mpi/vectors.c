#include "vectors.h"

PetscErrorCode CopyIn(const double from[], Vec to)
{
  PetscScalar *entry;
  PetscInt     n;

  PetscCall(VecGetLocalSize(to, &n));
  PetscCall(VecGetArrayWrite(to, &entry));
  for (PetscInt i = 0; i < n; i++) entry[i] = from[i];
  PetscCall(VecRestoreArrayWrite(to, &entry));
  return PETSC_SUCCESS;
}

PetscErrorCode CopyOut(Vec from, double to[])
{
  const PetscScalar *entry;
  PetscInt           n;

  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &entry));
  for (PetscInt i = 0; i < n; i++) to[i] = PetscRealPart(entry[i]);
  PetscCall(VecRestoreArrayRead(from, &entry));
  return PETSC_SUCCESS;
}

PetscErrorCode FindSafeScale(Vec vector, double *scale)
{
  PetscReal largest;

  PetscCall(VecNorm(vector, NORM_INFINITY, &largest));
  *scale = largest > 0x1p300 ? 0x1p-700 : largest < 0x1p-300 ? 0x1p700 : 1;
  return PETSC_SUCCESS;
}
