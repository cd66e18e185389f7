/* PETSc's life within a program that may or may not run it itself. */
#ifndef HSSPC_MPI_RUNTIME_H
#define HSSPC_MPI_RUNTIME_H

#include "state.h"

/* Starts PETSc on this process unless it is running, and says in *run which run of it a new handle belongs to. */
PetscErrorCode HoldPetsc(unsigned *run);
/* Stops PETSc with the last handle, if we started it. */
void ReleasePetsc(void);
/* Whether neither PETSc nor MPI has been finalised since that run began. */
bool IsRunning(unsigned run);

/* Turns floating-point traps off and rounds to nearest. fesetenv(saved) undoes it. */
void MaskTraps(fenv_t *saved);

#endif
