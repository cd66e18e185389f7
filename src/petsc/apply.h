/* One application of the preconditioner. */
#ifndef HSSPC_PETSC_APPLY_H
#define HSSPC_PETSC_APPLY_H

#include "state.h"

PetscErrorCode HSSApply(PC_HSS *, PetscBool transpose, Vec r, Vec z);
/* Fills the result of a failure with infinity, as PETSc's factorizations do. */
PetscErrorCode HSSFillWithInfinity(Vec);

#endif
