/* The ways in from PETSc's lists of types: -pc_type hss, -ksp_type hss, and -pc_type shell under -pc_hss_shell. */
#include "ksphss.h"
#include "pchss.h"
#include "versions.h"

static PetscErrorCode (*PCCreate_StockShell)(PC);

/* Fills the shell if the options say both -pc_type shell for this PC and -pc_hss_shell, with or without its prefix.
 * So the program's own shells stay its own. */
static PetscErrorCode PCSetFromOptions_WatchedShell(PC pc, HSSOptionItems PetscOptionsObject)
{
  const PetscObject object               = (PetscObject)pc;
  char              type[HSS_NAME_BYTES] = "";
  PetscBool         claimed              = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_type", type, sizeof type, NULL));
  if (strcmp(type, PCSHELL) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetBool(object->options, NULL, "-pc_hss_shell", &claimed, NULL));
  PetscCall(PetscOptionsGetBool(object->options, object->prefix, "-pc_hss_shell", &claimed, NULL));
  if (!claimed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFillShell(pc));
  PetscUseTypeMethod(pc, setfromoptions, PetscOptionsObject);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCCreate_WatchedShell(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCCreate_StockShell(pc));
  pc->ops->setfromoptions = PCSetFromOptions_WatchedShell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

HSS_EXPORT PetscErrorCode hsspc_petsc_register(void)
{
  const PetscErrorCode refusal = HSSCheckVersions();
  PetscErrorCode (*shell)(PC);
  char *options;

  if (refusal) return refusal;
  PetscFunctionBegin;
  PetscCall(PCRegister(PCHSS, PCCreate_HSS));
  PetscCall(KSPRegister(KSPHSS, KSPCreate_HSS));
  PetscCall(PetscFunctionListFind(PCList, PCSHELL, &shell));
  if (shell != PCCreate_WatchedShell) PCCreate_StockShell = shell;
  PetscCall(PetscOptionsGetAll(NULL, &options));
  if (strstr(options, "pc_hss_shell")) PetscCall(PCRegister(PCSHELL, PCCreate_WatchedShell));
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this when -dll_append or -dll_prepend names the library. */
HSS_EXPORT PetscErrorCode PetscDLLibraryRegister_hsspc_petsc(void)
{
  return hsspc_petsc_register();
}
