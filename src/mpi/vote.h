/* How a failure on one rank becomes that of all.
 *
 * A rank that refuses its arguments leaves the call at once, and votes on its way out. The others meet that vote in
 * their next Agree. So no other collective call may stand between a check and an Agree.
 */
#ifndef HSSPC_MPI_VOTE_H
#define HSSPC_MPI_VOTE_H

#include "state.h"

/* Records a failure, unless an earlier one is known. It returns false, so that a check can end with it. */
bool Refuse(hsspc_mpi_pc *, int status, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

/* Names an argument that must be the same on all ranks. If it is not, the next vote fails with `status`. */
void Share(hsspc_mpi_pc *, int status, const char argument[]);
void ShareNumber(hsspc_mpi_pc *, const char name[], int64_t number);

/* Whether all ranks are in the same call, with the same shared arguments, and none has failed. If not, all have the
 * status and the message of the lowest rank at fault. */
bool Agree(hsspc_mpi_pc *);

/* Makes *holds true on all ranks if it is on any. */
PetscErrorCode Anywhere(hsspc_mpi_pc *, bool *holds);

#endif
