/* The system's matrix and the auxiliary ones. */
#ifndef HSSPC_MPI_MATRICES_H
#define HSSPC_MPI_MATRICES_H

#include "state.h"

extern const char *const role_names[ROLES];

/* Destroys all that has the sizes of the matrix, but not the matrix. */
PetscErrorCode ForgetSizes(hsspc_mpi_pc *);

#endif
