#include "call.h"
#include "runtime.h"

char message_without_handle[MESSAGE_BYTES];

static PetscErrorCode (*programs_printer)(FILE *, const char[], va_list);

/* The adapter prints its failures, since a diverged reason has no room for a message. */
static PetscErrorCode PrintNothing(PETSC_UNUSED FILE *file, PETSC_UNUSED const char format[], PETSC_UNUSED va_list arguments)
{
  return PETSC_SUCCESS;
}

static void RefuseForPetsc(hsspc_mpi_pc *pc, PetscErrorCode error, const char message[])
{
  if (error == PETSC_ERR_MEM) Refuse(pc, HSSPC_OUT_OF_MEMORY, "PETSc ran out of memory; free some, or use more nodes");
  else Refuse(pc, HSSPC_INTERNAL_ERROR, "PETSc failed with error %d (%s); please report this with the options", (int)error, message);
}

static PetscErrorCode RecordError(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, const char *function, PETSC_UNUSED const char *file,
                                  PetscErrorCode error, PetscErrorType type, const char *message, void *pc)
{
  RefuseForPetsc(pc, error, type == PETSC_ERROR_INITIAL && message ? message : function);
  return error;
}

/* Only the first two can fail, for want of a few bytes. PETSc must know that the traps are off, or it would turn them
 * on again after each call of LAPACK. */
static bool SetProgramAside(hsspc_mpi_pc *pc)
{
  if (PetscPushErrorHandler(RecordError, pc)) return false;
  fegetenv(&pc->call.float_state);
  if (PetscFPTrapPush(PETSC_FP_TRAP_OFF)) {
    (void)PetscPopErrorHandler();
    return false;
  }
  fesetenv(FE_DFL_ENV);
  (void)PetscOptionsPush(pc->database);
  programs_printer = PetscVFPrintf;
  PetscVFPrintf    = PrintNothing;
  return true;
}

static void RestoreProgram(hsspc_mpi_pc *pc)
{
  PetscVFPrintf = programs_printer;
  (void)PetscOptionsPop();
  (void)PetscFPTrapPop();
  fesetenv(&pc->call.float_state);
  (void)PetscPopErrorHandler();
}

bool Begin(hsspc_mpi_pc *pc, const char name[], bool collective)
{
  if (!pc) return false;
  pc->call = (Call){.name = name, .collective = collective};
  if (pc->refusal[0]) Refuse(pc, HSSPC_INVALID_INPUT, "%s", pc->refusal);
  pc->refusal[0] = '\0';
  if (!IsRunning(pc->petsc_run))
    Refuse(pc, HSSPC_OUT_OF_ORDER, "MPI or PETSc has been finalised since the handle was made; call MPI_Finalize and PetscFinalize last");
  if (!pc->call.status && !SetProgramAside(pc)) RefuseForPetsc(pc, PETSC_ERR_MEM, "");
  if (!pc->call.status) return true;

  int finalized;
  (void)MPI_Finalized(&finalized);
  if (collective && !finalized) (void)Agree(pc);
  return false;
}

int End(hsspc_mpi_pc *pc, PetscErrorCode error)
{
  if (error) RefuseForPetsc(pc, error, "it gave no message");
  if (pc->call.collective) (void)Agree(pc);
  RestoreProgram(pc);
  return pc->call.status;
}

int StatusOf(const hsspc_mpi_pc *pc)
{
  return pc ? pc->call.status : HSSPC_INVALID_INPUT;
}

const char *hsspc_mpi_last_error(const hsspc_mpi_pc *pc)
{
  if (pc) return pc->call.message;
  if (message_without_handle[0]) return message_without_handle;
  return "the handle is NULL; call hsspc_mpi_create first, and use no handle after hsspc_mpi_destroy";
}
