#include "setup.h"
#include "checks.h"
#include "failures.h"
#include "fields.h"
#include "matrices.h"
#include "options.h"
#include "vectors.h"

static PetscErrorCode HandOver(hsspc_mpi_pc *pc)
{
  const Declarations *declared = &pc->declared;
  const Mat           mat      = pc->matrix.mat;

  if (pc->stale >= STALE_FIELDS) PetscCall(DeclareFields(pc));
  if (pc->stale >= STALE_SETTINGS) PetscCall(PCSetCoordinates(pc->pc, declared->dimension, declared->points, declared->coordinates));
  for (int role = 0; role < ROLES; role++) PetscCall(hsspc_petsc_set_auxiliary(pc->pc, role_names[role], declared->auxiliary[role].mat));
  PetscCall(MatSetNullSpace(mat, declared->null_space));
  PetscCall(MatSetNearNullSpace(mat, declared->near_null_space));
  /* PCSetUp does nothing unless the matrix has changed, which an assembly counts as. */
  PetscCall(MatAssemblyBegin(mat, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(mat, MAT_FINAL_ASSEMBLY));
  return PCSetOperators(pc->pc, mat, mat);
}

PetscErrorCode SetUp(hsspc_mpi_pc *pc)
{
  if (pc->ready && pc->stale == STALE_NOTHING) return PETSC_SUCCESS;
  pc->ready = false;
  if (pc->declared.component && !pc->declared.is_pressure) {
    Refuse(pc, HSSPC_OUT_OF_ORDER, "components are declared but pressures are not; call hsspc_mpi_set_pressure too, with count 0 if there are none");
    return PETSC_SUCCESS;
  }
  PetscCall(HandOver(pc));
  PetscCall(PCSetUp(pc->pc));
  PassOnFailure(pc);
  pc->ready = Agree(pc);
  if (pc->ready) pc->stale = STALE_NOTHING;
  return PETSC_SUCCESS;
}

int hsspc_mpi_setup(hsspc_mpi_pc *pc)
{
  return COLLECTIVE(pc, CheckHasMatrix(pc) && Agree(pc) ? SetUp(pc) : PETSC_SUCCESS);
}

static bool CheckIsSetUp(hsspc_mpi_pc *pc)
{
  const bool  current = pc->stale == STALE_NOTHING || (pc->stale == STALE_VALUES && OptionIs(pc, "reuse", "true"));
  const char *cause   = pc->ready ? "the matrix or the settings have changed since the set-up" : "the preconditioner is not set up";

  return (pc->ready && current) || Refuse(pc, HSSPC_OUT_OF_ORDER, "%s; call hsspc_mpi_setup before %s", cause, pc->call.name);
}

/* The adapter marks a failed application by infinities. */
static PetscErrorCode CheckResult(hsspc_mpi_pc *pc)
{
  const PetscScalar *entry;
  bool               finite = true;

  PetscCall(VecGetArrayRead(pc->out, &entry));
  for (int64_t i = 0; i < pc->matrix.n; i++) finite &= isfinite(PetscRealPart(entry[i])) != 0;
  PetscCall(VecRestoreArrayRead(pc->out, &entry));
  if (!finite) Refuse(pc, HSSPC_BREAKDOWN, "the preconditioner gave NaN or infinity; raise alpha");
  return PETSC_SUCCESS;
}

static PetscErrorCode Apply(hsspc_mpi_pc *pc, PetscErrorCode (*apply)(PC, Vec, Vec), int64_t n, const double r[], double z[])
{
  if (!CheckIsSetUp(pc) || !CheckLength(pc, n) || !CheckVector(pc, "r", r) || !CheckArray(pc, "z", z, n, sizeof *z) || !Agree(pc)) return PETSC_SUCCESS;
  /* Under reuse=true the PC must still hear of new values, though it keeps what it has built. */
  PetscCall(SetUp(pc));
  if (!pc->ready) return PETSC_SUCCESS;
  PetscCall(CopyIn(r, pc->in));
  PetscCall(apply(pc->pc, pc->in, pc->out));
  PetscCall(CheckResult(pc));
  return CopyOut(pc->out, z);
}

int hsspc_mpi_apply(hsspc_mpi_pc *pc, int64_t n, const double *r, double *z)
{
  return COLLECTIVE(pc, Apply(pc, PCApply, n, r, z));
}

int hsspc_mpi_apply_transpose(hsspc_mpi_pc *pc, int64_t n, const double *r, double *z)
{
  return COLLECTIVE(pc, Apply(pc, PCApplyTranspose, n, r, z));
}
