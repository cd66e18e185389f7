/* Time loops: what the preconditioner keeps from one matrix to the next. */
#include "tests.h"
#include <petsc/private/petscimpl.h>

static const Shape start = {.cells = 100, .wind = 0.2, .mass = 0.1};

/* The difference to a flow with another wind, on the same pattern. */
static PetscErrorCode CreateChange(const Flow *flow, PetscReal wind, Mat *change)
{
  Shape shape = flow->shape;
  Flow  other;

  PetscFunctionBeginUser;
  shape.wind += wind;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, shape, &other));
  PetscCall(MatDuplicate(other.matrix, MAT_COPY_VALUES, change));
  PetscCall(MatAXPY(*change, -1, flow->matrix, SAME_NONZERO_PATTERN));
  PetscCall(FlowDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On several ranks this leaves the state of the matrix as it was. */
static PetscErrorCode Advance(Flow *flow, Mat change)
{
  PetscFunctionBeginUser;
  PetscCall(MatAXPY(flow->matrix, 1, change, SAME_NONZERO_PATTERN));
  PetscCall(MatMult(flow->matrix, flow->solution, flow->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SlowChange(void)
{
  enum { STEPS = 8 };
  Flow      flow;
  Mat       change;
  KSP       ksp;
  PC        pc;
  PetscInt  first;
  PetscReal kept;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, start, &flow));
  PetscCall(CreateChange(&flow, 0.002, &change));
  PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, " "));
  PetscCall(ExpectSolves(ksp, flow.rhs, 40, &first));
  for (int step = 0; step < STEPS; step++) {
    PetscCall(Advance(&flow, change));
    PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, first + 12, 1e-4));
  }
  PetscCall(ExpectStatistic(pc, "setups", STEPS + 1));
  PetscCall(ExpectStatistic(pc, "analyses", 1));
  PetscCall(hsspc_petsc_get_statistic(pc, "kept", &kept));
  Expect(kept >= STEPS / 2, "Only %g set-ups kept the preconditioner", (double)kept);
  PetscCall(SolverDestroy(&ksp));
  PetscCall(MatDestroy(&change));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is assembled again as it was, then changes by far, and at last the program freezes the preconditioner. */
static PetscErrorCode AbruptChange(void)
{
  Flow     flow;
  Mat      change;
  KSP      ksp;
  PC       pc;
  PetscInt first;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, start, &flow));
  PetscCall(CreateChange(&flow, -1, &change));
  PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-pc_hss_method shift -pc_hss_inner amg"));
  PetscCall(ExpectSolves(ksp, flow.rhs, 40, &first));
  PetscCall(PetscObjectStateIncrease((PetscObject)flow.matrix));
  PetscCall(ExpectSolves(ksp, flow.rhs, first, NULL));
  PetscCall(ExpectInView(pc, "kept everything"));

  PetscCall(Advance(&flow, change));
  PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 2 * first, 1e-4));
  PetscCall(ExpectStatistic(pc, "setups", 3));
  PetscCall(ExpectStatistic(pc, "kept", 1));

  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(MatScale(change, 0.01));
  PetscCall(Advance(&flow, change));
  PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 2 * first, 1e-4));
  PetscCall(ExpectStatistic(pc, "setups", 3));
  PetscCall(SolverDestroy(&ksp));
  PetscCall(MatDestroy(&change));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Case loop_cases[] = {
  {"slow_change", SlowChange},
  {"abrupt_change", AbruptChange},
  {NULL, NULL},
};
