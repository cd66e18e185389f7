/* Copies between the caller's arrays and PETSc's vectors. */
#ifndef HSSPC_MPI_VECTORS_H
#define HSSPC_MPI_VECTORS_H

#include "state.h"

PetscErrorCode CopyIn(const double from[], Vec to);
PetscErrorCode CopyOut(Vec from, double to[]);

/* A power of two that brings the vector to where its norm can neither overflow nor underflow. Mostly it is 1. */
PetscErrorCode FindSafeScale(Vec, double *scale);

#endif
