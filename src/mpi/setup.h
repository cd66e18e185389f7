/* The set-up and the application of the preconditioner. */
#ifndef HSSPC_MPI_SETUP_H
#define HSSPC_MPI_SETUP_H

#include "state.h"

/* Sets up if anything has changed. It follows a vote. All ranks have the same pc->ready after it. */
PetscErrorCode SetUp(hsspc_mpi_pc *);

#endif
