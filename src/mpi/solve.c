/* The solve, which the library's driver makes as it does for the serial interface. */
#include "checks.h"
#include "failures.h"
#include "setup.h"
#include "vectors.h"
#include <library.h>

static PetscErrorCode Solve(hsspc_mpi_pc *pc, int64_t n, const double b[], double x[])
{
  if (!CheckLength(pc, n) || !CheckVector(pc, "b", b) || !CheckVector(pc, "the first guess x", x) || !Agree(pc)) return PETSC_SUCCESS;
  PetscCall(SetUp(pc));
  if (!pc->ready) return PETSC_SUCCESS;
  PetscCall(CopyIn(b, pc->in));
  PetscCall(CopyIn(x, pc->out));
  PetscCall(hsspc_petsc_solve(pc->pc, pc->in, pc->out));
  PassOnFailure(pc);
  return CopyOut(pc->out, x);
}

int hsspc_mpi_solve(hsspc_mpi_pc *pc, int64_t n, const double *b, double *x)
{
  return COLLECTIVE(pc, Solve(pc, n, b, x));
}
