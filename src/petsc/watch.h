/* Lets auto watch the residuals of a KSP, and restart it with a refreshed or a stronger preconditioner if it is too slow. */
#ifndef HSSPC_PETSC_WATCH_H
#define HSSPC_PETSC_WATCH_H

#include "state.h"

typedef PetscErrorCode HSSSolveFunction(PC_HSS *, KSP, int traits, PetscBool *promises_plain);

/* Calls `solve` once for each recipe, each time from the iterate that the last one left. */
PetscErrorCode HSSSolveWatched(HSSSolveFunction *solve, PC_HSS *, KSP, int traits, PetscBool *promises_plain);

#endif
