/* What the caller says about the unknowns. */
#ifndef HSSPC_MPI_DECLARATIONS_H
#define HSSPC_MPI_DECLARATIONS_H

#include "state.h"

/* The adapter takes 64 fields, and one of them is the pressure. */
#define MAX_COMPONENTS 63

PetscErrorCode DestroyDeclarations(Declarations *);
/* Frees the arrays alone, which needs no PETSc. */
void FreeDeclarations(Declarations *);

#endif
