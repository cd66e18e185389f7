/* Lets the library watch the residuals of the program's Krylov method, and halt one that stalls or is too slow. */
#ifndef HSSPC_PETSC_WATCH_H
#define HSSPC_PETSC_WATCH_H

#include "state.h"

/* Runs the KSP's own solve, and notes in the goal how the driver is to go on. Its halt stays HSS_ITERATING if the
 * method's reason is final, as that of a trust region or of the program's own test is. */
PetscErrorCode HSSSolveWatched(PC_HSS *, KSP, HSSGoal *);

#endif
