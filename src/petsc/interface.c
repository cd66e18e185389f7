/* The calls of hsspc_petsc.h on a PC. */
#include "options.h"
#include "pchss.h"
#include "versions.h"

HSS_EXPORT PetscErrorCode hsspc_petsc_fill_shell(PC pc)
{
  const PetscErrorCode refusal = HSSCheckVersions();
  PC_HSS              *hss;
  PetscBool            is_shell;
  const char          *prefix;

  if (refusal) return refusal;
  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  if (hss) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &is_shell));
  PetscCheck(is_shell, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "hsspc_petsc_fill_shell takes a shell; call PCSetType(pc, PCSHELL) first");
  PetscCall(HSSFillShell(pc));
  /* The program has usually called KSPSetFromOptions already, to learn the type. */
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscOptionsBegin(PetscObjectComm((PetscObject)pc), prefix, "Preconditioner (PC) options", "PC");
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &PetscOptionsObject->options));
  PetscUseTypeMethod(pc, setfromoptions, PetscOptionsObject);
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Fortran module binds to this. PETSc's Fortran PC holds nothing but the C handle. */
HSS_EXPORT void hsspc_petsc_fill_shell_fortran(const PC *pc, int *status)
{
  *status = (int)hsspc_petsc_fill_shell(*pc);
}

HSS_EXPORT PetscErrorCode hsspc_petsc_set_option(PC pc, const char name[], const char value[])
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCheck(name && value, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "An option needs a name and a value, not NULL");
  if (hss) PetscCall(HSSSetOption(hss, name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

HSS_EXPORT PetscErrorCode hsspc_petsc_set_pressure(PC pc, IS pressure)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  if (!hss || hss->pressure == pressure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)pressure));
  PetscCall(ISDestroy(&hss->pressure));
  hss->pressure = pressure;
  hss->stale    = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

HSS_EXPORT PetscErrorCode hsspc_petsc_set_auxiliary(PC pc, const char role[], Mat matrix)
{
  static const char *const roles[] = {"mass", "weight", "schur"};
  PC_HSS                  *hss;
  PetscInt                 k;
  PetscBool                known = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  if (!hss) PetscFunctionReturn(PETSC_SUCCESS);
  if (role) PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(roles), roles, role, &k, &known));
  PetscCheck(known, hss->comm, PETSC_ERR_ARG_WRONG, "Unknown role '%s': it is mass, weight or schur", role ? role : "");
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(&hss->auxiliary[k]));
  hss->auxiliary[k] = matrix;
  hss->stale        = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOrRefuse(PC pc, const void *output, PC_HSS **hss)
{
  PetscFunctionBegin;
  PetscCall(HSSFind(pc, hss));
  PetscCheck(*hss, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The PC is neither of type hss nor a shell that hsspc filled");
  PetscCheck(output, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The output is NULL; pass the address of a variable");
  PetscFunctionReturn(PETSC_SUCCESS);
}

HSS_EXPORT PetscErrorCode hsspc_petsc_get_statistic(PC pc, const char name[], PetscReal *value)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(FindOrRefuse(pc, value, &hss));
  PetscCheck(hsspc_get_statistic(hss->handle, name, value) == HSSPC_SUCCESS, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "%s",
             hsspc_last_error(hss->handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

HSS_EXPORT PetscErrorCode hsspc_petsc_last_error(PC pc, const char *message[])
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(FindOrRefuse(pc, message, &hss));
  /* The view and the reports reuse the room of HSSRespell. */
  PetscCall(PetscStrncpy(hss->last_error, HSSRespell(hss, hss->failure), sizeof hss->last_error));
  *message = hss->last_error;
  PetscFunctionReturn(PETSC_SUCCESS);
}
