#include "outer.h"
#include "apply.h"
#include "ksptypes.h"
#include "safeguard.h"
#include "save.h"
#include "setup.h"

/* The steps of a whole solve under KSPPREONLY, whose own limit programs often set to 1. */
#define PREONLY_STEPS 1000

static void NoteType(PC_HSS *hss, int traits)
{
  hss->iterates       = (PetscBool)!(traits & HSS_KSP_PREONLY);
  hss->needs_definite = (PetscBool)!!(traits & HSS_KSP_DEFINITE);
  /* An exact transpose may take other inner KSPs, as other options would. */
  if (traits & HSS_KSP_TRANSPOSE && !hss->needs_transpose && hss->inner) {
    hss->stale = PETSC_TRUE;
    hss->inner_options++;
  }
  if (traits & HSS_KSP_TRANSPOSE) hss->needs_transpose = PETSC_TRUE;
}

PetscErrorCode HSSGuessKSP(PC_HSS *hss)
{
  const PetscObject pc = (PetscObject)hss->pc;
  char              type[HSS_NAME_BYTES];
  PetscBool         given;

  PetscFunctionBegin;
  if (hss->set_up) PetscFunctionReturn(PETSC_SUCCESS);
  hss->nested = (PetscBool)HSSIsNested(pc);
  PetscCall(PetscOptionsGetString(pc->options, pc->prefix, "-ksp_type", type, sizeof type, &given));
  if (given) NoteType(hss, HSSTraits(type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whoever puts a PC under an outermost KSPPREONLY expects the solution, as from PCLU. */
static bool SolvesWhole(const PC_HSS *hss)
{
  if (hss->iterates || hss->preonly == HSS_PREONLY_APPLY) return false;
  return hss->preonly == HSS_PREONLY_SOLVE || (HSSMethodIsAuto(hss) && !hss->nested);
}

static PetscErrorCode WarnIfVarying(PC_HSS *hss)
{
  PetscFunctionBegin;
  if (hss->warned || HSSStatistic(hss, "varies") == 0) PetscFunctionReturn(PETSC_SUCCESS);
  hss->warned = PETSC_TRUE;
  PetscCall(HSSReport(hss, hss->comm, "warning",
                      "an inner Krylov solve makes the preconditioner vary, but the outer method is not flexible and "
                      "may report a residual that it has not reached; use -ksp_type fgmres"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSBeginSolve(PC_HSS *hss, KSP ksp)
{
  const int traits = HSSTraits(((PetscObject)ksp)->type_name);

  PetscFunctionBegin;
  if (HSSIsEstimator(ksp)) PetscFunctionReturn(PETSC_SUCCESS);
  NoteType(hss, traits);
  hss->nested = (PetscBool)HSSIsNested((PetscObject)ksp);
  /* In PETSc 3.18 a KSP that is set up does not look at its PC again. */
  PetscCall(PCSetUp(hss->pc));
  if (!hss->nested) PetscCall(HSSNoticeHiddenChanges(hss));
  PetscCall(HSSSetUpIfStale(hss));
  if (!hss->nested && !ksp->transpose_solve) PetscCall(HSSSaveRightHandSide(hss, ksp->vec_rhs));
  hss->solve_note[0] = '\0';
  hss->solve_steps   = SolvesWhole(hss) ? PetscMax(ksp->max_it, PREONLY_STEPS) : 0;
  if (hss->ready) {
    /* An earlier solve failed for its vector or its method, which must not doom this one. */
    PetscCall(PCSetFailedReason(hss->pc, PC_NOERROR));
    ksp->reason = KSP_CONVERGED_ITERATING;
    if (!hss->nested) hss->failure[0] = '\0';
  }
  if (!(traits & HSS_KSP_FLEXIBLE)) PetscCall(WarnIfVarying(hss));
  if (hss->iterates) PetscCall(HSSWrapSolve(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSEndSolve(PC_HSS *hss, KSP ksp)
{
  hss->solve_steps = 0;
  return HSSUnwrapSolve(ksp);
}

static PetscErrorCode ApplyToEach(PC_HSS *hss, PetscBool transpose, Mat in, Mat out)
{
  PetscInt columns;
  Vec      r, z;

  PetscFunctionBegin;
  PetscCall(MatGetSize(in, NULL, &columns));
  for (PetscInt k = 0; k < columns; k++) {
    PetscCall(MatDenseGetColumnVecRead(in, k, &r));
    PetscCall(MatDenseGetColumnVecWrite(out, k, &z));
    PetscCall(HSSApply(hss, transpose, r, z));
    PetscCall(MatDenseRestoreColumnVecWrite(out, k, &z));
    PetscCall(MatDenseRestoreColumnVecRead(in, k, &r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless the KSP is known to iterate, it is taken to be KSPPREONLY, since that can cost time but not accuracy. */
PetscErrorCode HSSApplyToColumns(PC_HSS *hss, PetscBool transpose, Mat in, Mat out)
{
  const PetscInt before = hss->solve_steps;

  PetscFunctionBegin;
  if (SolvesWhole(hss)) hss->solve_steps = PetscMax(before, PREONLY_STEPS);
  const PetscErrorCode error = ApplyToEach(hss, transpose, in, out);
  hss->solve_steps           = before;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
