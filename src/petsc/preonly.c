#include "preonly.h"
#include "apply.h"
#include "driver.h"

/* Programs often set the KSP's own limit to 1. */
#define LEAST_STEPS 1000

bool HSSSolvesWhole(const PC_HSS *hss)
{
  return hss->preonly == HSS_PREONLY_SOLVE || (hss->preonly == HSS_PREONLY_AUTO && HSSMethodIsAuto(hss) && !hss->nested);
}

/* Programs seldom look at the reason of a direct solve, so a failure leaves infinities, unless x solves all but an
 * imbalance. */
static PetscErrorCode Solve(PC_HSS *hss, PetscInt most_steps, HSSSolve solve, HSSOutcome *outcome, int *status)
{
  const HSSGoal goal = {.tolerance = HSS_DIRECT_TOLERANCE, .projects = hss->nested, .most_steps = (size_t)PetscMax(most_steps, LEAST_STEPS),
                        .restart = HSS_RESTART};
  PetscBool     differences;

  PetscFunctionBegin;
  /* A difference quotient is too noisy to stand for a matrix, so the system is then Pmat's. */
  PetscCall(PetscObjectTypeCompare((PetscObject)hss->pc->mat, MATMFFD, &differences));
  solve.mat = differences ? hss->pc->pmat : hss->pc->mat;
  PetscCall(VecSet(solve.x, 0));
  PetscCall(HSSDrive(hss, &solve, &goal, outcome, status));
  if (*status == HSSPC_SUCCESS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSReportSolve(hss, *status));
  PetscCall(PCSetFailedReason(hss->pc, PC_SUBPC_ERROR));
  if (*status != HSSPC_INCONSISTENT) PetscCall(HSSFillWithInfinity(solve.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSSolvePreonly(PC_HSS *hss, KSP ksp)
{
  HSSOutcome outcome;
  PetscReal  load;
  int        status;

  PetscFunctionBegin;
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &load));
  PetscCall(KSPMonitor(ksp, 0, load));
  PetscCall(Solve(hss, ksp->max_it, (HSSSolve){.transpose = ksp->transpose_solve, .b = ksp->vec_rhs, .x = ksp->vec_sol}, &outcome, &status));
  ksp->its    = status ? 0 : 1;
  ksp->rnorm  = outcome.residual_norm;
  ksp->reason = status ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITS;
  PetscCall(KSPMonitor(ksp, 1, outcome.residual_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSSolveColumn(PC_HSS *hss, PetscBool transpose, Vec b, Vec x)
{
  HSSOutcome outcome;
  int        status;

  return Solve(hss, LEAST_STEPS, (HSSSolve){.transpose = transpose, .b = b, .x = x}, &outcome, &status);
}
