/* The library's driver in the role of a Krylov method: as the type hss, or after the program's own method. */
#ifndef HSSPC_PETSC_KSPHSS_H
#define HSSPC_PETSC_KSPHSS_H

#include "driver.h"

/* What the KSP's tolerances ask of the plain residual. The tolerance is 0 if b is zero or not finite. */
PetscErrorCode HSSGetGoal(KSP, HSSGoal *);
/* Whether the KSP is ended by more than its tolerances. */
bool HSSHasOwnTest(KSP);
bool HSSClaimsTolerance(KSPConvergedReason);
/* Ends the KSP's solve from its iterate, after its method has halted as the goal says. */
PetscErrorCode HSSFinishSolve(PC_HSS *, KSP, HSSGoal);
PetscErrorCode KSPCreate_HSS(KSP);

#endif
