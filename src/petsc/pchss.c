#include "pchss.h"
#include "apply.h"
#include "coordinates.h"
#include "inner.h"
#include "options.h"
#include "outer.h"
#include "safeguard.h"
#include "setup.h"
#include "splits.h"

static const char title[] = "Hermitian/skew-Hermitian splitting, hsspc " HSSPC_VERSION;

static PetscErrorCode PCSetUp_HSS(PC pc)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSSetUp(hss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_HSS(PC pc, Vec r, Vec z)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSApply(hss, PETSC_FALSE, r, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_HSS(PC pc, Vec r, Vec z)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSApply(hss, PETSC_TRUE, r, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMatApply_HSS(PC pc, Mat in, Mat out)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSApplyToColumns(hss, PETSC_FALSE, in, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_GE(3, 24, 0)
static PetscErrorCode PCMatApplyTranspose_HSS(PC pc, Mat in, Mat out)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSApplyToColumns(hss, PETSC_TRUE, in, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode PCPreSolve_HSS(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSBeginSolve(hss, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_HSS(PETSC_UNUSED PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  return HSSUnwrapSolve(ksp);
}

static PetscErrorCode PCSetFromOptions_HSS(PC pc, HSSOptionItems PetscOptionsObject)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSSetFromOptions(hss, PetscOptionsObject));
  PetscCall(HSSGuessKSP(hss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Like PCFIELDSPLIT, this forgets the splits and their Schur matrix, which belong to the old size. */
static PetscErrorCode PCReset_HSS(PC pc)
{
  PC_HSS *hss;

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(HSSTearDown(hss));
  PetscCall(HSSClearSplits(hss));
  PetscCall(MatDestroy(&hss->schur_pre));
  PetscCall(PetscFree(hss->coordinates.value));
  hss->coordinates.dimension = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_HSS(PC pc, PetscViewer viewer)
{
  PC_HSS     *hss;
  PetscBool   ascii;
  const char *text = "";
  char        line[HSS_MESSAGE_BYTES];

  PetscFunctionBegin;
  PetscCall(HSSFind(pc, &hss));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  /* A shell prints its own name. */
  if (pc->ops->view == PCView_HSS) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", title));
  if (hss->set_up) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "backend: %s\n", hss->distributed ? "petsc" : "native"));
    PetscCall(PetscViewerASCIIPrintf(viewer, "built from: %s\n", hss->matrix_note));
    PetscCall(PetscViewerASCIIPrintf(viewer, "PETSc's fields: %s\n", hss->fields_note));
    if (hss->schur_note) PetscCall(PetscViewerASCIIPrintf(viewer, "PCFieldSplitSetSchurPre: %s\n", hss->schur_note));
  }
  (void)hsspc_view(hss->handle, &text);
  while (*text) {
    const int length = (int)strcspn(text, "\n");

    snprintf(line, sizeof line, "%.*s", length, text);
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", HSSRespell(hss, line)));
    text += length + (text[length] == '\n');
  }
  if (hss->solve_note[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "latest solve: %s\n", hss->solve_note));
  if (hss->failure[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "failure: %s\n", HSSRespell(hss, hss->failure)));
  PetscCall(HSSViewSolvers(hss, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The container owns the state, so it is freed even if the program replaces a shell's destructor. */
static PetscErrorCode DestroyState(HSSDestroyArgument context)
{
  PC_HSS *hss = (PC_HSS *)HSSDestroyedContext(context);

  PetscFunctionBegin;
  (void)hsspc_destroy(&hss->handle);
  hsspc_host_destroy(hss->host);
  PetscCall(HSSSweepSolvers(hss, PETSC_TRUE));
  PetscCall(HSSClearSplits(hss));
  PetscCall(ISDestroy(&hss->pressure));
  for (int role = 0; role <= HSS_SCHUR; role++) PetscCall(MatDestroy(&hss->auxiliary[role]));
  PetscCall(MatDestroy(&hss->schur_pre));
  PetscCall(PetscFree(hss->coordinates.value));
  PetscCall(PetscFree(hss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_HSS(PC pc)
{
  PetscFunctionBegin;
  PetscCall(HSSAcceptSplits(pc, PETSC_FALSE));
  PetscCall(HSSAcceptCoordinates(pc, PETSC_FALSE));
  PetscCall(HSSDetach(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state, and the operations that a shell has no setter for or would set with side effects. */
static PetscErrorCode FillCommon(PC pc)
{
  PetscFunctionBegin;
  PetscCall(HSSAttach(pc, DestroyState));
  PetscCall(HSSAcceptSplits(pc, PETSC_TRUE));
  PetscCall(HSSAcceptCoordinates(pc, PETSC_TRUE));
  pc->ops->setfromoptions = PCSetFromOptions_HSS;
  pc->ops->reset          = PCReset_HSS;
  pc->ops->presolve       = PCPreSolve_HSS;
  pc->ops->postsolve      = PCPostSolve_HSS;
  pc->ops->matapply       = PCMatApply_HSS;
#if PETSC_VERSION_GE(3, 24, 0)
  pc->ops->matapplytranspose = PCMatApplyTranspose_HSS;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_HSS(PC pc)
{
  PetscFunctionBegin;
  PetscCall(FillCommon(pc));
  pc->ops->setup          = PCSetUp_HSS;
  pc->ops->apply          = PCApply_HSS;
  pc->ops->applytranspose = PCApplyTranspose_HSS;
  pc->ops->view           = PCView_HSS;
  pc->ops->destroy        = PCDestroy_HSS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSFillShell(PC pc)
{
  PetscFunctionBegin;
  PetscCall(FillCommon(pc));
  PetscCall(PCShellSetName(pc, title));
  PetscCall(PCShellSetSetUp(pc, PCSetUp_HSS));
  PetscCall(PCShellSetApply(pc, PCApply_HSS));
  PetscCall(PCShellSetApplyTranspose(pc, PCApplyTranspose_HSS));
  PetscCall(PCShellSetView(pc, PCView_HSS));
  PetscCall(PCShellSetDestroy(pc, PCDestroy_HSS));
  /* The empty shell may have been set up already. */
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
