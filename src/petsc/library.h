/* What libhsspc_mpi needs beyond hsspc_petsc.h. It is no part of the public interface. */
#ifndef HSSPC_PETSC_LIBRARY_H
#define HSSPC_PETSC_LIBRARY_H

#include <hsspc.h>
#include <petscpc.h>

/* The library's handle within a PC of type hss. Unlike PCView, its view is not collective. */
__attribute__((visibility("default"))) PetscErrorCode hsspc_petsc_get_library(PC, hsspc_pc **);
/* The library's status for the failure that hsspc_petsc_last_error describes, or HSSPC_SUCCESS if there is none. */
__attribute__((visibility("default"))) PetscErrorCode hsspc_petsc_last_status(PC, int *);

#endif
