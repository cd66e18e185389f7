#include "setup.h"
#include "aij.h"
#include "components.h"
#include "constraints.h"
#include "coordinates.h"
#include "coupling.h"
#include "inner.h"
#include "network.h"
#include "options.h"
#include "rows.h"
#include "spaces.h"

/* All that a set-up holds until it ends. */
typedef struct {
  Mat         amat, pmat;   /* the operator, and the assembled matrix that the preconditioner is for */
  PetscBool   pmat_differs; /* from an operator that is assembled too */
  HSSFields   fields;
  Mat         merged, auxiliary[HSS_ROLES];
  HSSRowsView operator_rows, rows, auxiliary_rows[HSS_ROLES];
  HSSSystem   system;
} SetUp;

/* Fails unless the library can take the matrix. */
static PetscErrorCode CheckMatrix(PC_HSS *hss, const char name[], Mat mat)
{
  PetscMPIInt relation;
  PetscBool   square;
  HSSStorage  storage;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(hss->comm, PetscObjectComm((PetscObject)mat), &relation));
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT) {
    PetscCall(HSSFail(hss, "%s lives on other ranks than the PC; create it on the PC's communicator", name));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HSSGetStorage(mat, &storage));
  PetscCheck(storage != HSS_UNASSEMBLED, hss->comm, PETSC_ERR_ARG_WRONGSTATE,
             "Not for an unassembled matrix; call MatAssemblyBegin and MatAssemblyEnd on %s first", name);
  if (storage == HSS_MATRIX_FREE)
    PetscCall(HSSFail(hss, "%s is of type %s and does not store all its entries; assemble it or an approximation, which "
                      "can stand as Pmat beside a matrix-free operator", name, ((PetscObject)mat)->type_name));
  PetscCall(MatHasCongruentLayouts(mat, &square));
  if (!square) PetscCall(HSSFail(hss, "%s has other columns than rows on some rank; give it equal local sizes", name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseMatrix(PC_HSS *hss, SetUp *work)
{
  PetscInt   sizes[3];
  PetscBool  alike;
  HSSStorage of_amat = HSS_ASSEMBLED, of_pmat = HSS_ASSEMBLED;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(hss->pc, &work->amat, &work->pmat));
  if (work->amat != work->pmat) {
    PetscCall(MatGetLocalSize(work->amat, &sizes[0], &sizes[1]));
    PetscCall(MatGetLocalSize(work->pmat, &sizes[2], NULL));
    PetscCall(HSSEverywhere(hss->comm, (PetscBool)(sizes[0] == sizes[2] && sizes[1] == sizes[2]), &alike));
    if (!alike) work->amat = work->pmat; /* as under KSPLSQR */
    PetscCall(HSSGetStorage(work->amat, &of_amat));
    PetscCall(HSSGetStorage(work->pmat, &of_pmat));
  }
  if (of_amat == HSS_ASSEMBLED && (hss->pc->useAmat || of_pmat == HSS_MATRIX_FREE)) work->pmat = work->amat;
  hss->matrix_note   = work->amat == work->pmat ? "the operator" : "Pmat";
  work->pmat_differs = (PetscBool)(of_amat == HSS_ASSEMBLED && work->amat != work->pmat);
  PetscCall(CheckMatrix(hss, "Pmat", work->pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of PCFieldSplitSetSchurPre was chosen for another preconditioner, so auto takes it as a hint. */
static PetscErrorCode GatherAuxiliaries(PC_HSS *hss, SetUp *work)
{
  static const char *const names[] = {"the mass matrix", "the weight matrix", "the schur matrix"};
  const int                role    = HSSMethodIsAuto(hss) ? HSS_SCHUR_HINT : HSS_SCHUR;
  Mat                      schur;

  PetscFunctionBegin;
  for (int k = 0; k <= HSS_SCHUR; k++) {
    if (!hss->auxiliary[k]) continue;
    PetscCall(CheckMatrix(hss, names[k], hss->auxiliary[k]));
    PetscCall(PetscObjectReference((PetscObject)hss->auxiliary[k]));
    work->auxiliary[k] = hss->auxiliary[k];
  }
  if (!hss->schur_pre || hss->auxiliary[HSS_SCHUR]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSAdmitSchurPre(hss->schur_pre, &work->fields, &schur));
  if (schur) {
    PetscCall(MatDestroy(&work->auxiliary[role]));
    work->auxiliary[role] = schur;
    hss->schur_note       = role == HSS_SCHUR ? "its matrix is Q" : "its matrix is a hint for Q";
  } else hss->schur_note = "passed over, as its matrix is not an assembled one on the constraints";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseBackend(PC_HSS *hss)
{
  PetscMPIInt size;
  uint64_t    inner_options;
  PetscBool   same;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(hss->comm, &size));
  PetscCall(HSSFindPetscSolves(hss, &inner_options));
  /* The library would hand the old inner solvers new values, whatever their options now say. */
  PetscCall(HSSEverywhere(hss->comm, (PetscBool)(inner_options == hss->inner_options), &same));
  if (!same) PetscCall(HSSTearDown(hss));
  hss->inner_options = inner_options;
  hss->distributed   = (PetscBool)(size > 1);
  for (int block = 0; block < HSS_BLOCKS; block++)
    if (hss->petsc_solves[block]) hss->distributed = PETSC_TRUE;
  if (hss->distributed && !hss->host) PetscCall(HSSCreateHost(hss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeSystem(PC_HSS *hss, SetUp *work)
{
  HSSSystem *system = &work->system;

  PetscFunctionBegin;
  system->matrix      = work->rows.rows;
  system->fields      = HSSLabelsOf(&work->fields);
  system->is_pressure = work->fields.is_pressure;
  system->component   = work->fields.component;
  PetscCall(HSSNullSpace(work->amat, work->pmat, &system->null_space));
  PetscCall(HSSNearNullSpace(work->amat, work->pmat, &work->fields, &system->near_null_space));
  PetscCall(HSSGetCoordinates(hss, &system->coordinates));
  for (int role = 0; role < HSS_ROLES; role++) {
    if (!work->auxiliary[role]) continue;
    PetscCall(HSSGetRows(work->auxiliary[role], &work->auxiliary_rows[role]));
    system->auxiliary[role] = &work->auxiliary_rows[role].rows;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallLibrary(PC_HSS *hss, SetUp *work)
{
  const HSSSystem *system = &work->system;

  PetscFunctionBegin;
  PetscCall(HSSAgree(hss->comm, DescribeSystem(hss, work)));
  if (!hss->definite_given) (void)hsspc_set_option(hss->handle, "definite", hss->definite ? "true" : "false");
  PetscCall(HSSNoteStatus(hss, hsspc_host_setup(hss->handle, hss->distributed ? hss->host : NULL, PetscDefined(USE_COMPLEX), system)));
  (void)hsspc_host_has_saved(hss->handle, &hss->saved);
  PetscCall(HSSSweepSolvers(hss, PETSC_FALSE));
  PetscCall(hss->callback_error);

  /* An application multiplies and adds at least once for each row and each stored entry of its solvers. */
  const double entries = HSSStatistic(hss, "fill") * system->matrix.row_start[system->matrix.owned] - (double)HSSSolverEntries(hss);
  hss->flops           = 2 * (PetscMax(entries, 0) + (double)system->matrix.owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the operator's blocks where those of Pmat were made for a field split. */
static PetscErrorCode MergeWithOperator(PC_HSS *hss, SetUp *work)
{
  PetscFunctionBegin;
  if (!work->operator_rows.aij) PetscCall(HSSGetRows(work->amat, &work->operator_rows));
  PetscCall(HSSRestoreCoupling(work->operator_rows.aij, work->rows.aij, &work->fields, &work->merged,
                               &work->auxiliary[HSS_SCHUR_HINT], &hss->matrix_note));
  if (!work->merged) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSRestoreRows(&work->rows));
  PetscCall(HSSGetRows(work->merged, &work->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFieldsAndRows(PC_HSS *hss, SetUp *work)
{
  PetscFunctionBegin;
  PetscCall(HSSFindFields(hss, work->amat, work->pmat, &work->fields));
  if (hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSGetRows(work->pmat, &work->rows));
  if (work->pmat_differs && HSSNeedsRowsForConstraints(hss, &work->fields, PETSC_TRUE)) PetscCall(HSSGetRows(work->amat, &work->operator_rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank records a failure in the same step, so all of them stop together. */
static PetscErrorCode Run(PC_HSS *hss, SetUp *work)
{
  HSSFields *fields = &work->fields;

  PetscFunctionBegin;
  PetscCall(ChooseBackend(hss));
  PetscCall(ChooseMatrix(hss, work));
  if (!hss->failure[0]) PetscCall(HSSAgree(hss->comm, GetFieldsAndRows(hss, work)));
  if (hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFindConstraints(hss, work->pmat_differs ? &work->operator_rows.rows : &work->rows.rows, work->pmat_differs, fields));
  if (hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFindComponents(hss, work->pmat, fields));
  if (work->pmat_differs && fields->is_pressure) PetscCall(HSSAgree(hss->comm, MergeWithOperator(hss, work)));
  PetscCall(HSSRestoreRows(&work->operator_rows));
  PetscCall(GatherAuxiliaries(hss, work));
  if (!hss->failure[0]) PetscCall(CallLibrary(hss, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(SetUp *work)
{
  PetscFunctionBegin;
  for (int role = 0; role < HSS_ROLES; role++) {
    PetscCall(HSSRestoreRows(&work->auxiliary_rows[role]));
    PetscCall(MatDestroy(&work->auxiliary[role]));
  }
  PetscCall(PetscFree(work->system.null_space.value));
  PetscCall(PetscFree(work->system.near_null_space.value));
  PetscCall(PetscFree(work->system.coordinates.value));
  PetscCall(HSSRestoreRows(&work->operator_rows));
  PetscCall(HSSRestoreRows(&work->rows));
  PetscCall(MatDestroy(&work->merged));
  PetscCall(HSSDestroyFields(&work->fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetStateOfParts(const PC_HSS *hss, int64_t *state)
{
  PetscObjectState sum = 0;

  PetscFunctionBegin;
  PetscCall(HSSAddStateOfParts(hss->pc->mat, &sum));
  PetscCall(HSSAddStateOfParts(hss->pc->pmat, &sum));
  *state = sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSNoticeHiddenChanges(PC_HSS *hss)
{
  int64_t   state = 0;
  PetscBool same;

  PetscFunctionBegin;
  if (hss->pc->reusepreconditioner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetStateOfParts(hss, &state));
  PetscCall(HSSEverywhere(hss->comm, (PetscBool)(state == hss->state_of_parts), &same));
  if (!same) hss->stale = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSSetUp(PC_HSS *hss)
{
  SetUp work = {.rows = {.copy = hss->spare_rows}};

  PetscFunctionBegin;
  hss->spare_rows     = (HSSRowsCopy){.start = NULL};
  hss->failure[0]     = '\0';
  hss->schur_note     = NULL;
  hss->callback_error = PETSC_SUCCESS;
  hss->definite       = hss->needs_definite;
  hss->ready          = PETSC_FALSE;
  hss->saved          = false;
  hss->stale          = PETSC_TRUE;
  PetscCall(PetscStrncpy(hss->fields_note, "not looked for", sizeof hss->fields_note));
  const PetscErrorCode error = Run(hss, &work);
  if (hss->set_up) {
    hss->spare_rows = work.rows.copy;
    work.rows.copy  = (HSSRowsCopy){.start = NULL};
  }
  PetscCall(Finish(&work));
  PetscCall(error);
  PetscCall(GetStateOfParts(hss, &hss->state_of_parts));
  hss->set_up = PETSC_TRUE;
  hss->stale  = PETSC_FALSE;
  hss->ready  = (PetscBool)!hss->failure[0];
  PetscCall(PCSetFailedReason(hss->pc, hss->ready ? PC_NOERROR : PC_SETUP_ERROR));
  if (!hss->ready) PetscCall(HSSReport(hss, hss->comm, "the set-up failed", hss->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSSetUpIfStale(PC_HSS *hss)
{
  PetscFunctionBegin;
  if (!hss->stale && (hss->definite_given || hss->definite == hss->needs_definite)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(PC_SetUp, hss->pc, 0, 0, 0));
  PetscCall(HSSSetUp(hss));
  PetscCall(PetscLogEventEnd(PC_SetUp, hss->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSTearDown(PC_HSS *hss)
{
  PetscFunctionBegin;
  (void)hsspc_host_reset(hss->handle);
  PetscCall(HSSSweepSolvers(hss, PETSC_TRUE));
  PetscCall(HSSFreeRowsCopy(&hss->spare_rows));
  hss->set_up = hss->ready = PETSC_FALSE;
  hss->solve_note[0]       = '\0';
  PetscFunctionReturn(PETSC_SUCCESS);
}
