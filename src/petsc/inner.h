/* The inner solves that are PETSc's KSPs. */
#ifndef HSSPC_PETSC_INNER_H
#define HSSPC_PETSC_INNER_H

#include "state.h"

/* The names of the blocks in the prefixes of their KSPs. */
extern const char *const HSSBlockNames[HSS_BLOCKS];

void HSSOfferSolvers(HSSSolvers *);
/* Destroys all solvers, or those that every rank has released. */
PetscErrorCode HSSSweepSolvers(PC_HSS *, PetscBool all);
PetscErrorCode HSSViewSolvers(PC_HSS *, PetscViewer);
/* The entries that the solvers have reported to the library. */
size_t HSSSolverEntries(const PC_HSS *);

#endif
