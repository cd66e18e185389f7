/* What surrounds a Krylov method so that its answer is right in any units: the choice of the side before it, and the
 * library's driver after it. */
#ifndef HSSPC_PETSC_SAFEGUARD_H
#define HSSPC_PETSC_SAFEGUARD_H

#include "state.h"

/* Puts the safeguards around the next solve of the KSP. PETSc prints and raises the converged reason before it calls
 * PCPostSolve, so they must take the place of the KSP's own operation. */
PetscErrorCode HSSWrapSolve(KSP);
/* Gives the KSP its own operation back, if it has not run. */
PetscErrorCode HSSUnwrapSolve(KSP);

#endif
