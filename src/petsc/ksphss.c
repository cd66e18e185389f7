#include "ksphss.h"

static const KSPConvergedDefaultCtx *DefaultContext(KSP ksp)
{
  return ksp->converged == KSPConvergedDefault ? ksp->cnvP : NULL;
}

bool HSSHasOwnTest(KSP ksp)
{
  return !DefaultContext(ksp) || DefaultContext(ksp)->convmaxits || ksp->normtype == KSP_NORM_NONE;
}

bool HSSClaimsTolerance(KSPConvergedReason reason)
{
  return reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL || reason == KSP_CONVERGED_HAPPY_BREAKDOWN;
}

static PetscErrorCode GetResidualNorm(KSP ksp, PetscReal *norm)
{
  Vec r;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  PetscCall(KSP_MatMult(ksp, ksp->pc->mat, ksp->vec_sol, r));
  PetscCall(VecAXPY(r, -1, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSGetGoal(KSP ksp, HSSGoal *goal)
{
  const KSPConvergedDefaultCtx *test = DefaultContext(ksp);
  PetscReal                     load, reference;

  PetscFunctionBegin;
  *goal = (HSSGoal){.most_steps = (size_t)ksp->max_it, .restart = HSS_RESTART};
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &load));
  if (load == 0 || PetscIsInfOrNanReal(load)) PetscFunctionReturn(PETSC_SUCCESS);
  reference = load;
  if (test && !ksp->guess_zero && (test->initialrtol || test->mininitialrtol)) PetscCall(GetResidualNorm(ksp, &reference));
  if (PetscIsInfOrNanReal(reference) || (test && test->mininitialrtol && load < reference)) reference = load;
  goal->tolerance = PetscMax(PetscMax(ksp->rtol * reference, ksp->abstol) / load, PETSC_MACHINE_EPSILON);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPBuildSolution_HSS(KSP ksp, Vec room, Vec *solution)
{
  PetscFunctionBegin;
  if (room) PetscCall(VecCopy(ksp->vec_sol, room));
  if (solution) *solution = room ? room : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the driver, while the KSP answers its monitors and its test with the driver's iterate and its true residual. */
static PetscErrorCode Drive(PC_HSS *hss, KSP ksp, const HSSGoal *goal, PetscBool tests, int *status)
{
  const HSSSolve solve = {.mat = ksp->pc->mat, .transpose = ksp->transpose_solve, .b = ksp->vec_rhs, .x = ksp->vec_sol,
                          .observer = tests || ksp->numbermonitors || ksp->res_hist ? ksp : NULL, .tests = tests};
  const struct _KSPOps ops  = *ksp->ops;
  const KSPNormType    norm = ksp->normtype;
  HSSOutcome           outcome;

  PetscFunctionBegin;
  ksp->reason             = KSP_CONVERGED_ITERATING;
  ksp->ops->buildsolution = KSPBuildSolution_HSS;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  if (norm != KSP_NORM_NONE) ksp->normtype = KSP_NORM_UNPRECONDITIONED;
  const PetscErrorCode error = HSSDrive(hss, &solve, goal, &outcome, status);
  *ksp->ops                  = ops;
  ksp->normtype              = norm;
  PetscCall(error);
  if (goal->halt == HSS_ITERATING || outcome.steps > goal->steps) ksp->rnorm = outcome.residual_norm;
  ksp->its = (PetscInt)outcome.steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Running out of steps is PETSc's usual failure, which needs a message only if the method had claimed otherwise. */
static PetscErrorCode Fail(PC_HSS *hss, KSP ksp, int status, KSPConvergedReason claim)
{
  PetscFunctionBegin;
  ksp->reason = !hss->ready ? KSP_DIVERGED_PC_FAILED : status == HSSPC_NOT_CONVERGED ? KSP_DIVERGED_ITS : KSP_DIVERGED_BREAKDOWN;
  if (ksp->reason == KSP_DIVERGED_ITS && ksp->normtype == KSP_NORM_NONE) ksp->reason = KSP_CONVERGED_ITS;
  if (claim == KSP_DIVERGED_NANORINF && status == HSSPC_BREAKDOWN) ksp->reason = claim;
  if (status != HSSPC_NOT_CONVERGED || claim > 0) PetscCall(HSSReportSolve(hss, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's test sees every step, and may ask for as much as rounding allows. */
static PetscErrorCode DriveToOwnTest(PC_HSS *hss, KSP ksp, HSSGoal goal)
{
  const KSPConvergedReason claim = ksp->reason;
  int                      status;

  PetscFunctionBegin;
  goal.tolerance = PETSC_MACHINE_EPSILON;
  PetscCall(Drive(hss, ksp, &goal, PETSC_TRUE, &status));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  /* No iterate passes a test of the whole residual if part of b has been projected out. */
  if (status) PetscCall(Fail(hss, ksp, status, claim));
  else ksp->reason = HSSStatistic(hss, "imbalance") > 0.5 * HSSStatistic(hss, "residual") ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSFinishSolve(PC_HSS *hss, KSP ksp, HSSGoal goal)
{
  bool      is_plain = ksp->normtype == KSP_NORM_UNPRECONDITIONED; /* the norm that the test has seen */
  PetscReal load;
  int       status;

  PetscFunctionBegin;
  goal.projects = hss->nested;
  if (HSSHasOwnTest(ksp) && goal.halt != HSS_CONVERGED) {
    is_plain = true;
    PetscCall(DriveToOwnTest(hss, ksp, goal));
    if (!HSSClaimsTolerance(ksp->reason)) PetscFunctionReturn(PETSC_SUCCESS);
    goal.halt  = HSS_CONVERGED;
    goal.steps = (size_t)ksp->its;
  }
  /* PETSc's test sets ttol, also where the program's calls it. Any other is held to the residual that it has accepted. */
  if (HSSHasOwnTest(ksp) && ksp->rnorm > ksp->ttol) {
    if (!is_plain) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &load));
    goal.tolerance    = PetscMax(2 * ksp->rnorm / load, HSS_DIRECT_TOLERANCE);
    goal.has_own_test = true;
  }
  const KSPConvergedReason claim = ksp->reason;
  PetscCall(Drive(hss, ksp, &goal, PETSC_FALSE, &status));
  if (status) PetscCall(Fail(hss, ksp, status, claim));
  else if (HSSClaimsTolerance(claim) && (goal.has_own_test || ksp->its == (PetscInt)goal.steps)) ksp->reason = claim;
  else ksp->reason = ksp->rnorm < ksp->abstol ? KSP_CONVERGED_ATOL : KSP_CONVERGED_RTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSolve_HSS(KSP ksp)
{
  PC_HSS *hss;
  HSSGoal goal;

  PetscFunctionBegin;
  PetscCall(HSSFind(ksp->pc, &hss));
  PetscCheck(hss, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_INCOMP, "The KSP type hss needs the PC type hss; use -pc_type hss");
  PetscCall(HSSGetGoal(ksp, &goal));
  goal.restart = (size_t)*(PetscInt *)ksp->data;
  ksp->its     = 0;
  ksp->ttol    = 0;
  PetscCall(HSSFinishSolve(hss, ksp, goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetUp_HSS(KSP ksp)
{
  PetscFunctionBegin;
  if (!((PetscObject)ksp->pc)->type_name) PetscCall(PCSetType(ksp->pc, PCHSS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By now PETSc has given the PC its default type, unless the options name one. */
static PetscErrorCode KSPSetFromOptions_HSS(KSP ksp, HSSOptionItems PetscOptionsObject)
{
  const PetscObject object  = (PetscObject)ksp;
  PetscInt         *restart = ksp->data;
  PC_HSS           *hss;
  PetscBool         named;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP hss options");
  PetscCall(PetscOptionsBoundedInt("-ksp_gmres_restart", "The steps between restarts; 0 never restarts", "", *restart, restart, NULL, 0));
  PetscOptionsHeadEnd();
  PetscCall(HSSFind(ksp->pc, &hss));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_type", &named));
  if (hss || named) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetType(ksp->pc, PCHSS));
  PetscCall(PCSetFromOptions(ksp->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_HSS(KSP ksp, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  flexible GMRES, restart=%" PetscInt_FMT ", until each field meets the tolerance\n", *(PetscInt *)ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_HSS(KSP ksp)
{
  PetscInt *restart;

  PetscFunctionBegin;
  PetscCall(PetscNew(&restart));
  *restart  = HSS_RESTART;
  ksp->data = restart;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
  ksp->ops->setup          = KSPSetUp_HSS;
  ksp->ops->solve          = KSPSolve_HSS;
  ksp->ops->setfromoptions = KSPSetFromOptions_HSS;
  ksp->ops->view           = KSPView_HSS;
  ksp->ops->destroy        = KSPDestroyDefault;
  ksp->ops->buildsolution  = KSPBuildSolution_HSS;
  ksp->ops->buildresidual  = KSPBuildResidualDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}
