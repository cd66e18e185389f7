/* What a handle says about itself, without asking the other ranks. */
#include "checks.h"

static void PassOn(hsspc_mpi_pc *pc, int status)
{
  if (status) Refuse(pc, status, "%s", hsspc_last_error(pc->library));
}

static PetscErrorCode View(hsspc_mpi_pc *pc, const char **text)
{
  PassOn(pc, hsspc_view(pc->library, text));
  return PETSC_SUCCESS;
}

int hsspc_mpi_view(hsspc_mpi_pc *pc, const char **text)
{
  return LOCAL(pc, View(pc, text));
}

static PetscErrorCode GetStatistic(hsspc_mpi_pc *pc, const char name[], double *value)
{
  PassOn(pc, hsspc_get_statistic(pc->library, name, value));
  return PETSC_SUCCESS;
}

int hsspc_mpi_get_statistic(hsspc_mpi_pc *pc, const char *name, double *value)
{
  return LOCAL(pc, GetStatistic(pc, name, value));
}
