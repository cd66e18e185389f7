#include "residual.h"

/* The share of the terms of a product that its rounding can reach. The serial solve allows the same. */
#define ROUNDING 1e-14

PetscErrorCode FindResidual(hsspc_mpi_pc *pc, Vec r, PetscReal *norm)
{
  PetscCall(MatResidual(pc->matrix.mat, pc->in, pc->out, r));
  return VecNorm(r, NORM_2, norm);
}

static PetscErrorCode CreateModuli(Mat mat, Mat *moduli)
{
  Mat          parts[2] = {NULL, NULL};
  MatInfo      info;
  PetscScalar *value;
  PetscBool    sequential;

  PetscCall(MatDuplicate(mat, MAT_COPY_VALUES, moduli));
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATSEQAIJ, &sequential));
  if (sequential) parts[0] = *moduli;
  else PetscCall(MatMPIAIJGetSeqAIJ(*moduli, &parts[0], &parts[1], NULL));
  for (int side = 0; side < 2 && parts[side]; side++) {
    PetscCall(MatGetInfo(parts[side], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArray(parts[side], &value));
    for (int64_t k = 0; k < (int64_t)info.nz_used; k++) value[k] = PetscAbsScalar(value[k]);
    PetscCall(MatSeqAIJRestoreArray(parts[side], &value));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode IsRounding(hsspc_mpi_pc *pc, Vec r, PetscReal allowed, bool *rounding)
{
  Mat       moduli;
  Vec       work, terms;
  PetscReal excess;

  PetscCall(CreateModuli(pc->matrix.mat, &moduli));
  PetscCall(MatCreateVecs(moduli, &work, &terms));
  PetscCall(VecCopy(pc->out, work));
  PetscCall(VecAbs(work));
  PetscCall(MatMult(moduli, work, terms));
  PetscCall(VecCopy(r, work));
  PetscCall(VecAbs(work));
  PetscCall(VecAXPY(work, -ROUNDING, terms));
  PetscCall(VecMax(work, NULL, &excess));
  *rounding = excess <= allowed;
  PetscCall(VecDestroy(&work));
  PetscCall(VecDestroy(&terms));
  return MatDestroy(&moduli);
}
