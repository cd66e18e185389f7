/* The true residual of pc->out, for the right-hand side in pc->in. */
#ifndef HSSPC_MPI_RESIDUAL_H
#define HSSPC_MPI_RESIDUAL_H

#include "state.h"

PetscErrorCode FindResidual(hsspc_mpi_pc *, Vec r, PetscReal *norm);

/* Whether each row of r is within `allowed`, or is only the rounding of its own large entries, as in a penalty row. */
PetscErrorCode IsRounding(hsspc_mpi_pc *, Vec r, PetscReal allowed, bool *rounding);

#endif
