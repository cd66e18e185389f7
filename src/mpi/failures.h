/* The failures that the adapter records. */
#ifndef HSSPC_MPI_FAILURES_H
#define HSSPC_MPI_FAILURES_H

#include "state.h"

/* The status of the adapter's latest failure on this rank, which is HSSPC_SUCCESS if it has none. */
int StatusOfAdapter(hsspc_mpi_pc *);
/* Refuses with the adapter's failure, if it has one. */
void PassOnFailure(hsspc_mpi_pc *);

#endif
