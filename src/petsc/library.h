/* What libhsspc_mpi needs beyond hsspc_petsc.h. It is no part of the public interface. */
#ifndef HSSPC_PETSC_LIBRARY_H
#define HSSPC_PETSC_LIBRARY_H

#include <hsspc.h>
#include <petscpc.h>

/* The library's handle within a PC of type hss. Unlike PCView, its view is not collective. */
__attribute__((visibility("default"))) PetscErrorCode hsspc_petsc_get_library(PC, hsspc_pc **);
/* The failure that hsspc_petsc_last_error describes, with the library's status and its spelling of the options. */
__attribute__((visibility("default"))) PetscErrorCode hsspc_petsc_last_failure(PC, int *status, const char *message[]);
/* Solves from the guess in x, with the library's options for the outer iteration. A failure is left for the call above. */
__attribute__((visibility("default"))) PetscErrorCode hsspc_petsc_solve(PC, Vec b, Vec x);

#endif
