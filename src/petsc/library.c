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
