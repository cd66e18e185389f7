/* How the preconditioner adapts to the KSP that it belongs to. */
#ifndef HSSPC_PETSC_OUTER_H
#define HSSPC_PETSC_OUTER_H

#include "state.h"

/* A PC meets its KSP only when a solve begins, after the set-up. Reading -ksp_type spares a second set-up. */
PetscErrorCode HSSGuessKSP(PC_HSS *);
/* Brings the PC up to date, and forgets how the solve before went. */
PetscErrorCode HSSPrepareSolve(PC_HSS *);
PetscErrorCode HSSBeginSolve(PC_HSS *, KSP);
/* Applies the PC to each column. KSPMatSolve comes here without announcing its KSP. */
PetscErrorCode HSSApplyToColumns(PC_HSS *, PetscBool transpose, Mat in, Mat out);

#endif
