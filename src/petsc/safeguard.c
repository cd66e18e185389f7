#include "safeguard.h"
#include "apply.h"
#include "ksphss.h"
#include "ksptypes.h"
#include "preonly.h"
#include "watch.h"

static const char own_solve_key[] = "HSSOwnSolve_C";

/* A left preconditioned residual adds velocities to pressures, so in SI units it sees only one of the two. But on the
 * right PETSc leaves a null space in x, and the driver takes it out only after an outermost solve. */
static PetscErrorCode ChooseSide(PC_HSS *hss, KSP ksp, int traits)
{
  const bool   can        = traits & HSS_KSP_RIGHT && (ksp->guess_zero || !(traits & HSS_KSP_NO_GUESS));
  const bool   unchosen   = ksp->pc_side_set == PC_SIDE_DEFAULT && ksp->normtype_set == KSP_NORM_DEFAULT;
  MatNullSpace null_space = NULL;

  PetscFunctionBegin;
  if (hss->nested) PetscCall(MatGetNullSpace(ksp->pc->mat, &null_space));
  if (ksp->pc_side != PC_LEFT || !can || !unchosen || null_space) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->pc_side  = PC_RIGHT;
  ksp->normtype = KSP_NORM_UNPRECONDITIONED;
  PetscCall(HSSNoteSolve(hss, "right preconditioning, since the program chose no side"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's method runs on the program's own system for as long as it can get anywhere. Then the driver finishes. */
static PetscErrorCode SolveAndFinish(PC_HSS *hss, KSP ksp, int traits)
{
  const HSSSolve solve    = {.mat = ksp->pc->mat, .transpose = ksp->transpose_solve, .b = ksp->vec_rhs};
  bool           hopeless = traits & HSS_KSP_HANGS;
  HSSGoal        goal;

  PetscFunctionBegin;
  PetscCall(HSSGetGoal(ksp, &goal));
  PetscCall(ChooseSide(hss, ksp, traits));
  /* With a guess, PETSc's test is relative to b at any step. The solution vector has been set to zero. */
  if (traits & HSS_KSP_RETESTS) ksp->guess_zero = PETSC_FALSE;
  /* Only the method itself can estimate singular values. A nested one is replaced only if it is like the driver's. */
  if (!hopeless && goal.tolerance > 0 && !ksp->calc_sings && (!hss->nested || (traits & HSS_KSP_RIGHT && ksp->pc_side == PC_RIGHT)))
    PetscCall(HSSIsHopeless(hss, &solve, &goal, &hopeless));
  ksp->its  = 0;
  ksp->ttol = 0;
  if (hopeless) {
    PetscCall(HSSNoteSolve(hss, "%s could not succeed on this system", ((PetscObject)ksp)->type_name));
  } else if (hss->nested || goal.tolerance == 0) {
    PetscUseTypeMethod(ksp, solve);
    PetscFunctionReturn(PETSC_SUCCESS);
  } else {
    PetscCall(HSSSolveWatched(hss, ksp, &goal));
    PetscCall(HSSNoteSolve(hss, "%s %s after %zu steps", ((PetscObject)ksp)->type_name,
                           goal.halt == HSS_PLATEAU ? "stalled" : goal.halt == HSS_SLOW ? "was too slow" : KSPConvergedReasons[ksp->reason], goal.steps));
    if (goal.halt == HSS_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HSSFinishSolve(hss, ksp, goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* scaling=none asks for the methods as they were published, with the residual norm as it is. */
static bool Safeguards(const PC_HSS *hss, KSP ksp, int traits)
{
  const char *scaling = "";

  (void)hsspc_get_option(hss->handle, "scaling", &scaling);
  return hss->safeguard && strcmp(scaling, "auto") == 0 && !(traits & HSS_KSP_UNCHECKED) && ksp->normtype != KSP_NORM_NONE &&
         ksp->converged != KSPConvergedSkip;
}

static PetscErrorCode KSPSolve_Safeguarded(KSP ksp)
{
  const int         traits = HSSTraits(((PetscObject)ksp)->type_name);
  const PCSide      side   = ksp->pc_side;
  const KSPNormType norm   = ksp->normtype;
  PC_HSS           *hss;

  PetscFunctionBegin;
  PetscCall(HSSUnwrapSolve(ksp));
  PetscCall(HSSFind(ksp->pc, &hss));
  if (traits & HSS_KSP_OLD_GUESS) PetscUseTypeMethod(ksp, reset);
  if (hss && !hss->ready) {
    /* Running the method would leave infinities in its work vectors, which spoil the next solve in PETSc 3.18. */
    ksp->its    = 0;
    ksp->reason = KSP_DIVERGED_PC_FAILED;
    PetscCall(HSSFillWithInfinity(ksp->vec_sol));
  } else if (hss && traits & HSS_KSP_PREONLY && HSSSolvesWhole(hss)) {
    PetscCall(HSSSolvePreonly(hss, ksp));
  } else if (hss && Safeguards(hss, ksp, traits)) {
    const PetscErrorCode error = SolveAndFinish(hss, ksp, traits);
    /* Were these left as they are, a later KSPSetPCSide or KSPSetNormType would clash with them. */
    ksp->pc_side  = side;
    ksp->normtype = norm;
    PetscCall(error);
  } else PetscUseTypeMethod(ksp, solve);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSWrapSolve(KSP ksp)
{
  PetscFunctionBegin;
  if (ksp->ops->solve == KSPSolve_Safeguarded) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, own_solve_key, ksp->ops->solve));
  ksp->ops->solve = KSPSolve_Safeguarded;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSUnwrapSolve(KSP ksp)
{
  PetscFunctionBegin;
  if (ksp->ops->solve != KSPSolve_Safeguarded) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, own_solve_key, &ksp->ops->solve));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, own_solve_key, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
