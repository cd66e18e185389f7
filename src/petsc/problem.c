#include "problem.h"

/* The library knows the conjugate transpose, so a transposed problem is conjugated on its way in and out. */
typedef struct {
  PC_HSS    *hss;
  Mat        mat;
  Vec        b, x, y;
  HSSProblem problem;
} Call;

/* The vectors are copies, since those of a nest have no array of their own to replace. */
static PetscErrorCode Multiply(Call *call, const PetscScalar x[], PetscScalar y[])
{
  const size_t       rows = call->problem.rows;
  const PetscScalar *image;
  PetscScalar       *copy;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(call->x, &copy));
  if (rows) PetscCall(PetscArraycpy(copy, x, rows));
  PetscCall(VecRestoreArrayWrite(call->x, &copy));
  if (call->problem.adjoint) PetscCall(MatMultHermitianTranspose(call->mat, call->x, call->y));
  else PetscCall(MatMult(call->mat, call->x, call->y));
  PetscCall(VecGetArrayRead(call->y, &image));
  if (rows) PetscCall(PetscArraycpy(y, image, rows));
  PetscCall(VecRestoreArrayRead(call->y, &image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int MultiplyForLibrary(void *context, const void *x, void *y)
{
  Call *call = context;

  if (!call->hss->callback_error) HSSWithoutTraps(call->hss->callback_error, Multiply(call, x, y));
  return (int)call->hss->callback_error;
}

static PetscErrorCode Open(PC_HSS *hss, Mat mat, PetscBool transpose, Vec b, Call *call)
{
  const PetscScalar *entries;
  PetscInt           rows;

  PetscFunctionBegin;
  *call               = (Call){.hss = hss, .mat = mat};
  hss->callback_error = PETSC_SUCCESS;
  PetscCall(VecDuplicate(b, &call->x));
  PetscCall(VecDuplicate(b, &call->y));
  if (transpose && PetscDefined(USE_COMPLEX)) {
    PetscCall(VecDuplicate(b, &call->b));
    PetscCall(VecCopy(b, call->b));
    PetscCall(VecConjugate(call->b));
  } else {
    PetscCall(PetscObjectReference((PetscObject)b));
    call->b = b;
  }
  PetscCall(VecGetLocalSize(b, &rows));
  PetscCall(VecGetArrayRead(call->b, &entries));
  call->problem = (HSSProblem){.is_complex = PetscDefined(USE_COMPLEX), .adjoint = transpose, .rows = (size_t)rows, .b = entries,
                               .context = call, .multiply = MultiplyForLibrary};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Call *call)
{
  const PetscScalar *entries = call->problem.b;

  PetscFunctionBegin;
  PetscCall(VecRestoreArrayRead(call->b, &entries));
  PetscCall(VecDestroy(&call->b));
  PetscCall(VecDestroy(&call->x));
  PetscCall(VecDestroy(&call->y));
  PetscCall(call->hss->callback_error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSSolveInLibrary(PC_HSS *hss, Mat mat, PetscBool transpose, const HSSGoal *goal, Vec b, Vec x, HSSOutcome *outcome, int *status)
{
  Call         call;
  PetscScalar *solution;

  PetscFunctionBegin;
  *outcome = (HSSOutcome){.note = ""};
  PetscCall(Open(hss, mat, transpose, b, &call));
  if (transpose && goal->verify) PetscCall(VecConjugate(x));
  PetscCall(VecGetArray(x, &solution));
  *status = hsspc_host_solve(hss->handle, &call.problem, goal, solution, outcome);
  PetscCall(VecRestoreArray(x, &solution));
  if (transpose) PetscCall(VecConjugate(x));
  PetscCall(Close(&call));
  PetscCall(PetscLogFlops(hss->flops * (double)outcome->steps));
  PetscCall(HSSNoteSolve(hss, "%s", outcome->note));
  if (*status == HSSPC_SUCCESS || *status == HSSPC_STOPPED || hss->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFailAsLibrary(hss, *status));
  PetscCall(HSSReport(hss, hss->comm, "the solve failed", hss->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSExamine(PC_HSS *hss, PetscBool transpose, Vec b, const double **weights, bool *enclosed)
{
  Call call;

  PetscFunctionBegin;
  PetscCall(Open(hss, hss->pc->mat, transpose, b, &call));
  const int status = hsspc_host_examine(hss->handle, &call.problem, weights, enclosed);
  PetscCall(Close(&call));
  PetscCheck(status == HSSPC_SUCCESS, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", hsspc_last_error(hss->handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
