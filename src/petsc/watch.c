#include "watch.h"
#include "ksphss.h"
#include "ksptypes.h"

struct HSSWatch {
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  KSPConvergedReason verdict; /* of that test */
  PetscReal          reference;
  HSSGoal           *goal;
};

static PetscErrorCode KSPConverged_Watched(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(ksp->pc, &hss));
  HSSWatch *watch = hss->watch;
  PetscCall(watch->test(ksp, step, norm, reason, context));
  watch->verdict = *reason;
  /* Only PETSc's own test says what it aims at. */
  if (step == 0) watch->reference = ksp->ttol > 0 ? ksp->rnorm0 : norm;
  if (*reason || step >= ksp->max_it || PetscIsInfOrNanReal(norm) || !(watch->reference > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal tolerance = ksp->ttol > 0 ? ksp->ttol / watch->reference : ksp->rtol;
  (void)hsspc_host_watch(hss->handle, (size_t)step, (size_t)ksp->max_it, norm / watch->reference, tolerance, HSSMaySetUp(hss), &watch->goal->halt);
  if (watch->goal->halt != HSS_ITERATING) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An optimiser or a trust region may be waiting for news of an indefinite matrix or of a long step. Anyone else wants the
 * solution: a saddle point matrix is indefinite by nature, a singular one can look so, and the MINRES of later releases stops
 * unasked at a length of 7e7. */
static bool HasFailed(const PC_HSS *hss, KSP ksp)
{
  const KSPConvergedReason reason    = ksp->reason;
  const PetscObject        object    = (PetscObject)ksp;
  const bool               is_saddle = HSSStatistic(hss, "pressures") > 0, is_plain = !HSSServesTao(ksp) && !HSSHasOwnTest(ksp);
  PetscBool                has_radius = (PetscBool)(strcmp(object->type_name, KSPMINRES) != 0);

  if (reason == KSP_DIVERGED_INDEFINITE_MAT || reason == KSP_DIVERGED_INDEFINITE_PC) return is_saddle || is_plain;
  if (reason != KSP_CONVERGED_STEP_LENGTH) return reason < 0;
  if (!has_radius) (void)PetscOptionsHasName(object->options, object->prefix, "-ksp_minres_radius", &has_radius);
  return is_saddle || (is_plain && !has_radius);
}

PetscErrorCode HSSSolveWatched(PC_HSS *hss, KSP ksp, HSSGoal *goal)
{
  const PetscBool raises = ksp->errorifnotconverged;
  HSSWatch        watch  = {.test = ksp->converged, .goal = goal};

  PetscFunctionBegin;
  /* Some methods raise a breakdown at once. KSPSolve still raises what the driver does not make good. */
  ksp->errorifnotconverged   = PETSC_FALSE;
  ksp->converged             = KSPConverged_Watched;
  hss->watch                 = &watch;
  const PetscErrorCode error = ksp->ops->solve(ksp);
  ksp->errorifnotconverged   = raises;
  ksp->converged             = watch.test;
  PetscCall(error);
  goal->steps = (size_t)ksp->its;
  /* An application fails on a NaN, which a method that has broken down hands it. The driver tries for itself. */
  hss->failure[0] = '\0';
  PetscCall(PCSetFailedReason(ksp->pc, PC_NOERROR));
  if (HSSClaimsTolerance(ksp->reason)) goal->halt = HSS_CONVERGED;
  else if (goal->halt == HSS_ITERATING && HasFailed(hss, ksp) && !(watch.verdict && HSSHasOwnTest(ksp))) goal->halt = HSS_FAILED;
  /* So long an iterate may have drifted along a null vector. */
  if (goal->halt == HSS_FAILED && ksp->reason == KSP_CONVERGED_STEP_LENGTH) PetscCall(VecZeroEntries(ksp->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}
