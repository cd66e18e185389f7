/* The pressures and the components, as fields of the adapter. */
#ifndef HSSPC_MPI_FIELDS_H
#define HSSPC_MPI_FIELDS_H

#include "state.h"

/* Resets the PC, which is the only way to make it forget its fields, and declares them anew. */
PetscErrorCode DeclareFields(hsspc_mpi_pc *);

#endif
