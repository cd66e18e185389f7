#include "driver.h"
#include "setup.h"

/* One call of the library. That knows only the conjugate transpose, so a transposed system is conjugated on its way in
 * and out. The vectors are copies, since those of a nest have no array of their own to replace. */
typedef struct {
  PC_HSS         *hss;
  const HSSSolve *solve;
  HSSProblem      problem;
  MatNullSpace    null_spaces[2]; /* of the operator and of its transpose */
  PetscScalar    *b, *x;
  PetscReal       b_norm;
  Vec             in, out;
  PetscErrorCode  error; /* the first that a callback has met on this rank */
} Call;

static PetscErrorCode CopyToVec(const PetscScalar from[], bool conjugate, Vec to)
{
  PetscScalar *entry;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(to, &n));
  PetscCall(VecGetArrayWrite(to, &entry));
  for (PetscInt i = 0; i < n; i++) entry[i] = conjugate ? PetscConj(from[i]) : from[i];
  PetscCall(VecRestoreArrayWrite(to, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyFromVec(Vec from, bool conjugate, PetscScalar to[])
{
  const PetscScalar *entry;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &entry));
  for (PetscInt i = 0; i < n; i++) to[i] = conjugate ? PetscConj(entry[i]) : entry[i];
  PetscCall(VecRestoreArrayRead(from, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank that has met an error goes on making its calls, so that no other waits for it. Its NaNs soon end the solve. */
static void NoteError(Call *call, PetscErrorCode error, PetscScalar output[])
{
  if (!call->error) call->error = error;
  for (size_t i = 0; call->error && output && i < call->problem.rows; i++) output[i] = NAN;
}

static PetscErrorCode Multiply(Call *call, bool adjoint, const PetscScalar x[], PetscScalar y[])
{
  PetscInt locks = 0;

  PetscFunctionBegin;
  /* A product that has failed has left its input locked. */
  if (call->error) PetscCall(VecLockGet(call->in, &locks));
  for (; locks > 0; locks--) PetscCall(VecLockReadPop(call->in));
  PetscCall(CopyToVec(x, adjoint, call->in));
  PetscCall((adjoint ? MatMultTranspose : MatMult)(call->solve->mat, call->in, call->out));
  PetscCall(CopyFromVec(call->out, adjoint, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MultiplyForLibrary(void *context, bool adjoint, const void *x, void *y)
{
  Call *call = context;

  NoteError(call, HSSWithoutTraps(Multiply(call, adjoint, x, y)), y);
}

/* Where only one of the two spaces is declared, the library tries whether it is the other too. */
static PetscErrorCode RemoveNullSpace(Call *call, bool adjoint, PetscScalar x[])
{
  const bool transposed = call->null_spaces[adjoint] ? adjoint : !adjoint;

  PetscFunctionBegin;
  PetscCall(CopyToVec(x, transposed, call->in));
  PetscCall(MatNullSpaceRemove(call->null_spaces[transposed], call->in));
  PetscCall(CopyFromVec(call->in, transposed, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RemoveNullSpaceForLibrary(void *context, bool adjoint, void *x)
{
  Call *call = context;

  NoteError(call, HSSWithoutTraps(RemoveNullSpace(call, adjoint, x)), x);
}

static void SetUpForLibrary(void *context)
{
  Call *call = context;

  NoteError(call, HSSWithoutTraps(HSSSetUp(call->hss)), NULL);
}

static PetscErrorCode Observe(Call *call, PetscInt step, PetscReal norm, const PetscScalar iterate[])
{
  const KSP ksp = call->solve->observer;

  PetscFunctionBegin;
  PetscCall(CopyToVec(iterate, call->solve->transpose, call->solve->x));
  ksp->its   = step;
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall(KSPMonitor(ksp, step, norm));
  if (call->solve->tests) PetscCall(ksp->converged(ksp, step, norm, &ksp->reason, ksp->cnvP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ObserveForLibrary(void *context, size_t step, double residual, const void *iterate)
{
  Call     *call    = context;
  PetscBool goes_on = PETSC_FALSE;

  NoteError(call, HSSWithoutTraps(Observe(call, (PetscInt)step, residual * call->b_norm, iterate)), NULL);
  const bool ends = call->error || (call->solve->tests && call->solve->observer->reason);
  NoteError(call, HSSEverywhere(call->hss->comm, (PetscBool)!ends, &goes_on), NULL);
  return !goes_on;
}

bool HSSMaySetUp(const PC_HSS *hss)
{
  return !hss->pc->reusepreconditioner && !hss->nested;
}

/* The library tries a null space on the operator, so that of Pmat does no harm where the two differ. */
static PetscErrorCode Open(Call *call)
{
  const HSSSolve *solve = call->solve;
  MatNullSpace   *space = call->null_spaces;
  PetscInt        rows;
  PetscBool       has_adjoint;

  PetscFunctionBegin;
  for (int k = 0; k < 2 && !space[0] && !space[1]; k++) {
    PetscCall(MatGetNullSpace(k ? call->hss->pc->pmat : solve->mat, &space[0]));
    PetscCall(MatGetTransposeNullSpace(k ? call->hss->pc->pmat : solve->mat, &space[1]));
  }
  PetscCall(MatHasOperation(solve->mat, solve->transpose ? MATOP_MULT : MATOP_MULT_TRANSPOSE, &has_adjoint));
  if (solve->observer) PetscCall(VecNorm(solve->b, NORM_2, &call->b_norm));
  PetscCall(VecDuplicate(solve->b, &call->in));
  PetscCall(VecDuplicate(solve->b, &call->out));
  PetscCall(VecGetLocalSize(solve->b, &rows));
  PetscCall(PetscMalloc2(rows, &call->b, solve->x ? rows : 0, &call->x));
  PetscCall(CopyFromVec(solve->b, solve->transpose, call->b));
  if (solve->x) PetscCall(CopyFromVec(solve->x, solve->transpose, call->x));
  call->problem = (HSSProblem){.is_complex = PetscDefined(USE_COMPLEX), .adjoint = solve->transpose, .has_adjoint = has_adjoint,
                               .has_null_space = space[0] || space[1], .rows = (size_t)rows, .b = call->b, .context = call,
                               .multiply = MultiplyForLibrary, .remove_null_space = RemoveNullSpaceForLibrary,
                               .set_up = HSSMaySetUp(call->hss) ? SetUpForLibrary : NULL, .monitor = solve->observer ? ObserveForLibrary : NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Call *call)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(call->b, call->x));
  PetscCall(VecDestroy(&call->in));
  PetscCall(VecDestroy(&call->out));
  PetscCall(HSSAgree(call->hss->comm, call->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSDrive(PC_HSS *hss, const HSSSolve *solve, const HSSGoal *goal, HSSOutcome *outcome, int *status)
{
  const size_t before = goal ? goal->steps : 0;
  Call         call   = {.hss = hss, .solve = solve};

  PetscFunctionBegin;
  *outcome = (HSSOutcome){.steps = before};
  PetscCall(HSSAgree(hss->comm, Open(&call)));
  *status = hsspc_host_solve(hss->handle, &call.problem, goal, call.x, outcome);
  NoteError(&call, CopyToVec(call.x, solve->transpose, solve->x), NULL);
  PetscCall(Close(&call));
  PetscCall(PetscLogFlops(hss->flops * (double)(outcome->steps - before + 1)));
  if (outcome->wants_setup) hss->stale = PETSC_TRUE;
  if (outcome->steps > before) PetscCall(HSSNoteSolve(hss, "%zu steps of FGMRES within the PC", outcome->steps - before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A question that the library fails to answer changes nothing, since the driver has the last word anyway. */
PetscErrorCode HSSIsHopeless(PC_HSS *hss, const HSSSolve *solve, const HSSGoal *goal, bool *hopeless)
{
  Call call = {.hss = hss, .solve = solve};

  PetscFunctionBegin;
  PetscCall(HSSAgree(hss->comm, Open(&call)));
  (void)hsspc_host_is_hopeless(hss->handle, &call.problem, goal, hss->nested, hopeless);
  PetscCall(Close(&call));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSReportSolve(PC_HSS *hss, int status)
{
  PetscFunctionBegin;
  if (hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFailAsLibrary(hss, status));
  PetscCall(HSSReport(hss, hss->comm, "the solve failed", hss->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
