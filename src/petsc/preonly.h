/* Whoever puts a PC under an outermost KSPPREONLY expects the solution, as from PCLU. */
#ifndef HSSPC_PETSC_PREONLY_H
#define HSSPC_PETSC_PREONLY_H

#include "state.h"

/* Whether KSPPREONLY gets the solution, and not one application. */
bool HSSSolvesWhole(const PC_HSS *);
/* Stands in for the solve of KSPPREONLY. */
PetscErrorCode HSSSolvePreonly(PC_HSS *, KSP);
/* The same for one column of KSPMatSolve, whose KSP a PC does not see. */
PetscErrorCode HSSSolveColumn(PC_HSS *, PetscBool transpose, Vec b, Vec x);

#endif
