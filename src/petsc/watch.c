#include "watch.h"
#include "ksptypes.h"
#include "setup.h"

static PetscErrorCode KSPConverged_Watched(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, step, norm, reason, context));
  PetscCall(HSSFind(ksp->pc, &hss));
  if (*reason != KSP_CONVERGED_ITERATING || step >= ksp->max_it || !(ksp->rnorm0 > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  hss->gave_up = (PetscBool)(hsspc_host_watch(hss->handle, (size_t)step, (size_t)ksp->max_it, norm / ksp->rnorm0, ksp->ttol / ksp->rnorm0) == HSSPC_STOPPED);
  if (hss->gave_up) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A test of the program's own may count steps or keep state, and a frozen PC must stay as it is. */
static bool MayRestart(const PC_HSS *hss, KSP ksp, int traits)
{
  return ksp->converged == KSPConvergedDefault && !hss->pc->reusepreconditioner &&
         !HSSIsNested((PetscObject)hss->pc) && !(traits & HSS_KSP_NO_GUESS);
}

/* A preconditioner that was kept from an earlier matrix is refreshed if the solve fails, unless by a NaN. */
static PetscErrorCode EndWatch(PC_HSS *hss, KSP ksp)
{
  bool rescue = false, stale = false;

  PetscFunctionBegin;
  if (ksp->reason == KSP_DIVERGED_NANORINF || ksp->reason == KSP_DIVERGED_PC_FAILED) PetscFunctionReturn(PETSC_SUCCESS);
  (void)hsspc_host_end_watch(hss->handle, (size_t)ksp->its, (size_t)ksp->max_it, ksp->reason > 0, &rescue, &stale);
  hss->gave_up = (PetscBool)rescue;
  if (stale) hss->stale = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSSolveWatched(HSSSolveFunction *solve, PC_HSS *hss, KSP ksp, int traits, PetscBool *promises_plain)
{
  const PetscBool guess_zero = ksp->guess_zero;
  const PetscInt  max_it     = ksp->max_it;
  PetscInt        spent      = 0;
  PetscErrorCode  error;

  PetscFunctionBegin;
  if (!MayRestart(hss, ksp, traits)) PetscFunctionReturn(solve(hss, ksp, traits, promises_plain));
  for (;;) {
    hss->gave_up   = PETSC_FALSE;
    ksp->converged = KSPConverged_Watched;
    error          = solve(hss, ksp, traits, promises_plain);
    ksp->converged = KSPConvergedDefault;
    spent += ksp->its;
    if (!error && !hss->gave_up) error = EndWatch(hss, ksp);
    if (error || !hss->gave_up) break;
    (void)hsspc_host_move_on(hss->handle);
    error       = HSSSetUp(hss);
    ksp->reason = hss->ready ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_PC_FAILED;
    if (error || !hss->ready) break;
    hss->solve_note[0] = '\0';
    ksp->guess_zero    = PETSC_FALSE;
    ksp->max_it        = max_it - spent;
  }
  ksp->guess_zero = guess_zero;
  ksp->max_it     = max_it;
  ksp->its        = spent;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
