#include "apply.h"
#include "setup.h"

PetscErrorCode HSSFillWithInfinity(Vec vector)
{
  PetscScalar *entry;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(vector, &n));
  PetscCall(VecGetArrayWrite(vector, &entry));
  for (PetscInt i = 0; i < n; i++) entry[i] = INFINITY;
  PetscCall(VecRestoreArrayWrite(vector, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int ApplyToArrays(hsspc_pc *handle, PetscBool transpose, PetscInt n, const PetscScalar *r, PetscScalar *z)
{
#if defined(PETSC_USE_COMPLEX)
  return (transpose ? hsspc_apply_transpose_complex : hsspc_apply_complex)(handle, n, r, z);
#else
  return (transpose ? hsspc_apply_transpose : hsspc_apply)(handle, n, r, z);
#endif
}

/* Krylov methods look at the failed reason only once a norm is not finite, so a failure also fills z with infinity.
 * One rank may fail alone here. */
static PetscErrorCode ApplyOnce(PC_HSS *hss, PetscBool transpose, Vec r, Vec z)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(r, &n));
  PetscCall(VecGetArrayRead(r, &in));
  PetscCall(VecGetArrayWrite(z, &out));
  const int  status = ApplyToArrays(hss->handle, transpose, n, in, out);
  const bool failed = status != HSSPC_SUCCESS;
  for (PetscInt i = 0; failed && i < n; i++) out[i] = INFINITY;
  PetscCall(VecRestoreArrayWrite(z, &out));
  PetscCall(VecRestoreArrayRead(r, &in));
  PetscCall(PetscLogFlops(hss->flops));
  if (failed) PetscCall(PCSetFailedReason(hss->pc, PC_SUBPC_ERROR));
  if (!failed || hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFailAsLibrary(hss, status));
  PetscCall(HSSReport(hss, PETSC_COMM_SELF, "an application failed", hss->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSApply(PC_HSS *hss, PetscBool transpose, Vec r, Vec z)
{
  PetscFunctionBegin;
  /* Within a solve the preconditioner is a fixed linear map. */
  if (!hss->pc->presolvedone) PetscCall(HSSSetUpIfStale(hss));
  if (hss->ready) PetscCall(ApplyOnce(hss, transpose, r, z));
  else PetscCall(HSSFillWithInfinity(z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
