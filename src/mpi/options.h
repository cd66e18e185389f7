/* The options: those of the library, which checks and keeps them, and two of our own. */
#ifndef HSSPC_MPI_OPTIONS_H
#define HSSPC_MPI_OPTIONS_H

#include "state.h"

PetscErrorCode SetDefaultOptions(hsspc_mpi_pc *);

bool OptionIs(hsspc_mpi_pc *, const char name[], const char value[]);

#endif
