/* The making and the end of a handle. */
#include "declarations.h"
#include "matrices.h"
#include "options.h"
#include "rows.h"
#include "runtime.h"
#include <library.h>

static bool CheckMpi(hsspc_mpi_pc *pc)
{
  int initialized, finalized;

  (void)MPI_Initialized(&initialized);
  (void)MPI_Finalized(&finalized);
  if (!initialized) return Refuse(pc, HSSPC_OUT_OF_ORDER, "MPI is not initialised; call MPI_Init before hsspc_mpi_create");
  return !finalized || Refuse(pc, HSSPC_OUT_OF_ORDER, "MPI has been finalised; call MPI_Finalize last");
}

/* Our own copy keeps our messages apart from the program's, and returns its errors. */
static bool CopyCommunicator(hsspc_mpi_pc *pc, MPI_Comm comm)
{
  int joins_groups;

  if (comm == MPI_COMM_NULL) return Refuse(pc, HSSPC_INVALID_INPUT, "the communicator is MPI_COMM_NULL; call only on the ranks that belong to it");
  if (MPI_Comm_test_inter(comm, &joins_groups) || joins_groups)
    return Refuse(pc, HSSPC_INVALID_INPUT, "the communicator is no intracommunicator; pass one such as MPI_COMM_WORLD");
  if (MPI_Comm_dup(comm, &pc->comm)) return Refuse(pc, HSSPC_INTERNAL_ERROR, "MPI could not copy the communicator; destroy the handles that are done with");
  (void)MPI_Comm_set_errhandler(pc->comm, MPI_ERRORS_RETURN);
  (void)MPI_Comm_rank(pc->comm, &pc->rank);
  (void)MPI_Comm_size(pc->comm, &pc->size);
  return true;
}

static bool JoinPetsc(hsspc_mpi_pc *pc)
{
  if (PetscDefined(USE_COMPLEX))
    return Refuse(pc, HSSPC_INTERNAL_ERROR, "this libhsspc_mpi was built for a PETSc with complex scalars, but its systems are real; build hsspc "
                  "with the PETSC_DIR of a real PETSc");

  PetscErrorCode error = HoldPetsc(&pc->petsc_run);
  if (!error) error = PetscOptionsCreate(&pc->database);
  return !error || Refuse(pc, HSSPC_INTERNAL_ERROR, "PETSc could not be started (error %d); check that it was built with the program's MPI", (int)error);
}

static PetscErrorCode CreateObjects(hsspc_mpi_pc *pc)
{
  PetscCall(hsspc_petsc_register());
  if (!Agree(pc)) return PETSC_SUCCESS;
  PetscCall(PCCreate(pc->comm, &pc->pc));
  PetscCall(PCSetType(pc->pc, PCHSS));
  PetscCall(hsspc_petsc_get_library(pc->pc, &pc->library));
  return SetDefaultOptions(pc);
}

static PetscErrorCode DestroyObjects(hsspc_mpi_pc *pc)
{
  PetscCall(ForgetSizes(pc));
  PetscCall(PCDestroy(&pc->pc));
  return DestroyRows(&pc->matrix);
}

/* After the end of MPI or PETSc, the objects are left behind, and with them the communicator that they refer to. */
static void Release(hsspc_mpi_pc *pc)
{
  FreeDeclarations(&pc->declared);
  FreePattern(&pc->matrix);
  if (!pc->pc && pc->comm != MPI_COMM_NULL) (void)MPI_Comm_free(&pc->comm);
  if (!IsRunning(pc->petsc_run)) return;
  (void)PetscOptionsDestroy(&pc->database);
  ReleasePetsc();
}

/* The handle grows on the stack, so that a rank with no memory for it can still vote. */
int hsspc_mpi_create(MPI_Comm comm, hsspc_mpi_pc **pc)
{
  hsspc_mpi_pc *draft = &(hsspc_mpi_pc){.comm = MPI_COMM_NULL, .call.name = __func__}, *handle = NULL;

  if (CheckMpi(draft) && CopyCommunicator(draft, comm)) {
    if (CheckArray(draft, "pc", pc, 1, sizeof *pc) && JoinPetsc(draft)) handle = Allocate(draft, 1, sizeof *handle);
    if (Agree(draft)) (void)COLLECTIVE(draft, CreateObjects(draft));
  }
  const int status = draft->call.status;
  strcpy(message_without_handle, draft->call.message);
  if (status) {
    if (draft->pc) (void)LOCAL(draft, DestroyObjects(draft));
    Release(draft);
    free(handle);
  } else *handle = *draft;
  if (pc) *pc = status ? NULL : handle;
  return status;
}

int hsspc_mpi_destroy(hsspc_mpi_pc **pc)
{
  if (!pc || !*pc) return HSSPC_SUCCESS;
  if (IsRunning((*pc)->petsc_run) && COLLECTIVE(*pc, Agree(*pc) ? DestroyObjects(*pc) : PETSC_SUCCESS)) return StatusOf(*pc);
  Release(*pc);
  free(*pc);
  *pc = NULL;
  return HSSPC_SUCCESS;
}

/* The Fortran module binds to these two. Before MPI_Init, a Fortran communicator cannot even be converted. */
__attribute__((visibility("default"))) int hsspc_mpi_create_fortran(int comm, hsspc_mpi_pc **pc)
{
  hsspc_mpi_pc scratch = {.comm = MPI_COMM_NULL};

  return hsspc_mpi_create(CheckMpi(&scratch) ? MPI_Comm_f2c((MPI_Fint)comm) : MPI_COMM_NULL, pc);
}

/* Makes the next call fail, so that all ranks hear of a fault that only Fortran can see. */
__attribute__((visibility("default"))) void hsspc_mpi_refuse_fortran(hsspc_mpi_pc *pc, const char message[])
{
  if (pc) snprintf(pc->refusal, sizeof pc->refusal, "%s", message);
}
