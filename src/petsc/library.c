#include "driver.h"
#include "library.h"
#include "outer.h"
#include "save.h"

PetscErrorCode hsspc_petsc_get_library(PC pc, hsspc_pc **library)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCheck(hss, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The PC is not of type hss");
  *library = hss->handle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode hsspc_petsc_last_failure(PC pc, int *status, const char *message[])
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  *status  = hss->failure[0] ? hss->status : HSSPC_SUCCESS;
  *message = hss->failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode hsspc_petsc_solve(PC pc, Vec b, Vec x)
{
  PC_HSS    *hss;
  HSSOutcome outcome;
  int        status;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  if (!hss->ready) hss->stale = PETSC_TRUE;
  PetscCall(HSSPrepareSolve(hss));
  if (!hss->ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSSaveRightHandSide(hss, b));
  PetscCall(HSSDrive(hss, &(HSSSolve){.mat = pc->mat, .b = b, .x = x}, NULL, &outcome, &status));
  PetscCall(HSSFailAsLibrary(hss, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
