#include "state.h"
#include <fenv.h>

/* A shell keeps its own structure in pc->data and the program's in its context, so the state is composed on the PC. */
static const char state_key[] = "hsspc_state";

PetscErrorCode HSSFind(PC pc, PC_HSS **hss)
{
  PetscContainer container;

  PetscFunctionBegin;
  *hss = NULL;
  PetscCheck(pc, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The PC is NULL; get it from KSPGetPC");
  PetscCall(PetscObjectQuery((PetscObject)pc, state_key, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)hss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSAttach(PC pc, PetscErrorCode (*destroy)(HSSDestroyArgument))
{
  PC_HSS        *hss;
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscNew(&hss));
  hss->pc        = pc;
  hss->comm      = PetscObjectComm((PetscObject)pc);
  hss->safeguard = PETSC_TRUE;
  PetscCall(PetscStrncpy(hss->constraints, "auto", sizeof hss->constraints));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, hss));
  PetscCall(PetscContainerSetCtxDestroy(container, destroy));
  PetscCall(PetscObjectCompose((PetscObject)pc, state_key, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCheck(hsspc_create(&hss->handle) == HSSPC_SUCCESS, PETSC_COMM_SELF, PETSC_ERR_MEM, "Could not create a handle");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSDetach(PC pc)
{
  return PetscObjectCompose((PetscObject)pc, state_key, NULL);
}

PetscErrorCode HSSFail(PC_HSS *hss, const char format[], ...)
{
  va_list arguments;

  PetscFunctionBegin;
  if (hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  hss->status = HSSPC_INVALID_INPUT;
  va_start(arguments, format);
  vsnprintf(hss->failure, sizeof hss->failure, format, arguments);
  va_end(arguments);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSFailAsLibrary(PC_HSS *hss, int status)
{
  PetscFunctionBegin;
  if (status == HSSPC_SUCCESS || hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFail(hss, "%s", hsspc_last_error(hss->handle)));
  hss->status = status;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSNoteStatus(PC_HSS *hss, int status)
{
  PetscFunctionBegin;
  PetscCall(HSSFailAsLibrary(hss, status));
  PetscCheck(status != HSSPC_INTERNAL_ERROR || !hss->distributed, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", hss->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *HSSRespell(PC_HSS *hss, const char text[])
{
  const char *prefix = ((PetscObject)hss->pc)->prefix;

  hsspc_host_respell(prefix ? prefix : "", text, hss->spelled, sizeof hss->spelled);
  return hss->spelled;
}

PetscErrorCode HSSReport(PC_HSS *hss, MPI_Comm comm, const char what[], const char message[])
{
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(hss->pc, &prefix));
  PetscCall(PetscFPrintf(comm, PETSC_STDERR, "hsspc (-%spc_type): %s: %s\n", prefix ? prefix : "", what, HSSRespell(hss, message)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSNoteSolve(PC_HSS *hss, const char format[], ...)
{
  va_list arguments;

  PetscFunctionBegin;
  if (hss->solve_note[0]) PetscCall(PetscStrlcat(hss->solve_note, "; ", sizeof hss->solve_note));
  const size_t used = strlen(hss->solve_note);
  va_start(arguments, format);
  vsnprintf(hss->solve_note + used, sizeof hss->solve_note - used, format, arguments);
  va_end(arguments);
  PetscFunctionReturn(PETSC_SUCCESS);
}

double HSSStatistic(const PC_HSS *hss, const char name[])
{
  double value = 0;

  (void)hsspc_get_statistic(hss->handle, name, &value);
  return value;
}

bool HSSMethodIsAuto(const PC_HSS *hss)
{
  const char *method = "";

  (void)hsspc_get_option(hss->handle, "method", &method);
  return strcmp(method, "auto") == 0;
}

PetscErrorCode HSSEverywhere(MPI_Comm comm, PetscBool claim, PetscBool *holds)
{
  int all = claim;

  PetscFunctionBegin;
  *holds = PETSC_FALSE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, comm));
  if (all) *holds = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSAgree(MPI_Comm comm, PetscErrorCode error)
{
  int gravest = (int)error;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &gravest, 1, MPI_INT, MPI_MAX, comm));
  PetscCall(error);
  PetscCheck(!gravest, PETSC_COMM_SELF, (PetscErrorCode)gravest, "PETSc failed on another rank; see its message there");
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HSSPushNoTraps(void)
{
  (void)PetscFPTrapPush(PETSC_FP_TRAP_OFF);
}

PetscErrorCode HSSPopNoTraps(PetscErrorCode error)
{
  (void)PetscFPTrapPop();
  fesetenv(FE_DFL_ENV);
  return error;
}
