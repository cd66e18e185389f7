/* What stands around every call: the program's state is set aside, and PETSc's errors become a status. */
#ifndef HSSPC_MPI_CALL_H
#define HSSPC_MPI_CALL_H

#include "vote.h"

/* The body of a public function. `work` gives a PetscErrorCode, and reports all other failures by Refuse. */
#define COLLECTIVE(pc, work) (Begin(pc, __func__, true) ? End(pc, work) : StatusOf(pc))
#define LOCAL(pc, work)      (Begin(pc, __func__, false) ? End(pc, work) : StatusOf(pc))
/* A function for 64-bit indices is the same call as its twin, so that ranks may differ in that. */
#define COLLECTIVE_AS(twin, pc, work) (Begin(pc, #twin, true) ? End(pc, work) : StatusOf(pc))

/* Whether the work can begin. If so, End must follow. */
bool Begin(hsspc_mpi_pc *, const char name[], bool collective);
int  End(hsspc_mpi_pc *, PetscErrorCode);
int  StatusOf(const hsspc_mpi_pc *);

/* Why there is no handle: the failure of the latest creation, if it failed. */
extern char message_without_handle[MESSAGE_BYTES];

#endif
