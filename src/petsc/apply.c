#include "apply.h"
#include "problem.h"
#include "setup.h"

/* The relative residual of a solve that stands in for a direct solver's. */
#define PREONLY_TOLERANCE 1e-10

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

/* The system is the operator's. Only where that is a difference quotient, too noisy for the tolerance, it is Pmat's. */
static PetscErrorCode Solve(PC_HSS *hss, PetscBool transpose, Vec b, Vec x)
{
  const HSSGoal goal = {.tolerance = PREONLY_TOLERANCE, .most_steps = (size_t)hss->solve_steps, .may_move_on = !hss->pc->reusepreconditioner};
  HSSOutcome    outcome;
  PetscBool     differences;
  int           status;

  PetscFunctionBegin;
  hss->solve_note[0] = '\0';
  PetscCall(PetscObjectTypeCompare((PetscObject)hss->pc->mat, MATMFFD, &differences));
  do {
    PetscCall(HSSSolveInLibrary(hss, differences ? hss->pc->pmat : hss->pc->mat, transpose, &goal, b, x, &outcome, &status));
    /* The library has given up its recipe for a stronger one. */
    if (status == HSSPC_STOPPED) PetscCall(HSSSetUp(hss));
  } while (status == HSSPC_STOPPED && hss->ready);
  if (status == HSSPC_SUCCESS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetFailedReason(hss->pc, PC_SUBPC_ERROR));
  PetscCall(HSSFillWithInfinity(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSApply(PC_HSS *hss, PetscBool transpose, Vec r, Vec z)
{
  PetscFunctionBegin;
  /* A set-up within a solve would find the weighted operator in the place of the program's. */
  if (!hss->pc->presolvedone) PetscCall(HSSSetUpIfStale(hss));
  if (!hss->ready) {
    PetscCall(HSSFillWithInfinity(z));
  } else if (hss->solve_steps > 0) {
    PetscCall(Solve(hss, transpose, r, z));
  } else if (hss->row_weights) {
    PetscCall(VecPointwiseDivide(hss->unweighted, r, hss->row_weights));
    PetscCall(ApplyOnce(hss, transpose, hss->unweighted, z));
  } else PetscCall(ApplyOnce(hss, transpose, r, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
