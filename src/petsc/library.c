#include "state.h"
#include "library.h"

PetscErrorCode hsspc_petsc_get_library(PC pc, hsspc_pc **library)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCheck(hss, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The PC is not of type hss");
  *library = hss->handle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode hsspc_petsc_last_status(PC pc, int *status)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  *status = hss && hss->failure[0] ? hss->status : HSSPC_SUCCESS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
