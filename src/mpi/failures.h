/* The failures that the adapter records. */
#ifndef HSSPC_MPI_FAILURES_H
#define HSSPC_MPI_FAILURES_H

#include "state.h"

/* Refuses with the adapter's failure, if it has one. */
void PassOnFailure(hsspc_mpi_pc *);

#endif
