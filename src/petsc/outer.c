#include "outer.h"
#include "apply.h"
#include "ksptypes.h"
#include "preonly.h"
#include "safeguard.h"
#include "save.h"
#include "setup.h"

static void NoteType(PC_HSS *hss, int traits)
{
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
  PetscCall(PetscOptionsGetString(pc->options, pc->prefix, "-ksp_type", type, sizeof type, &given));
  if (given) NoteType(hss, HSSTraits(type));
  PetscFunctionReturn(PETSC_SUCCESS);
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

PetscErrorCode HSSPrepareSolve(PC_HSS *hss)
{
  PetscFunctionBegin;
  /* In PETSc 3.18 a KSP that is set up does not look at its PC again. */
  PetscCall(PCSetUp(hss->pc));
  PetscCall(HSSNoticeHiddenChanges(hss));
  PetscCall(HSSSetUpIfStale(hss));
  hss->solve_note[0] = '\0';
  if (!hss->ready) PetscFunctionReturn(PETSC_SUCCESS);
  /* An earlier solve failed for its vector or its method, which must not doom this one. */
  PetscCall(PCSetFailedReason(hss->pc, PC_NOERROR));
  if (!hss->nested) hss->failure[0] = '\0';
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSBeginSolve(PC_HSS *hss, KSP ksp)
{
  const int traits = HSSTraits(((PetscObject)ksp)->type_name);

  PetscFunctionBegin;
  if (HSSIsEstimator(ksp)) PetscFunctionReturn(PETSC_SUCCESS);
  NoteType(hss, traits);
  hss->nested = (PetscBool)HSSIsNested(ksp);
  PetscCall(HSSPrepareSolve(hss));
  if (hss->ready) ksp->reason = KSP_CONVERGED_ITERATING;
  if (!hss->nested && !ksp->transpose_solve) PetscCall(HSSSaveRightHandSide(hss, ksp->vec_rhs));
  if (!(traits & HSS_KSP_FLEXIBLE)) PetscCall(WarnIfVarying(hss));
  PetscCall(HSSWrapSolve(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Outside KSPSolve the caller is taken to be KSPMatSolve under KSPPREONLY, since that can cost time but not accuracy. */
PetscErrorCode HSSApplyToColumns(PC_HSS *hss, PetscBool transpose, Mat in, Mat out)
{
  const bool unseen = !hss->pc->presolvedone;
  PetscInt   columns;
  Vec        r, z;

  PetscFunctionBegin;
  if (unseen) PetscCall(HSSPrepareSolve(hss));
  PetscCall(MatGetSize(in, NULL, &columns));
  for (PetscInt k = 0; k < columns; k++) {
    PetscCall(MatDenseGetColumnVecRead(in, k, &r));
    PetscCall(MatDenseGetColumnVecWrite(out, k, &z));
    PetscCall((unseen && hss->ready && HSSSolvesWhole(hss) ? HSSSolveColumn : HSSApply)(hss, transpose, r, z));
    PetscCall(MatDenseRestoreColumnVecWrite(out, k, &z));
    PetscCall(MatDenseRestoreColumnVecRead(in, k, &r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
