#include "failures.h"
#include "vote.h"
#include <library.h>

void PassOnFailure(hsspc_mpi_pc *pc)
{
  const char *message = "";
  int         status  = HSSPC_SUCCESS;

  (void)hsspc_petsc_last_failure(pc->pc, &status, &message);
  if (status) Refuse(pc, status, "%s", message);
}
