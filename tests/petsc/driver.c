/* What a program sees of a solve, whether its own Krylov method or the driver takes the steps. */
#include "tests.h"
#include <petscsnes.h>

typedef struct {
  const Flow *flow;
  PetscInt    calls, fail_at; /* the last rank raises an error in that call, if it is not 0 */
} Witness;

static PetscErrorCode Count(Witness *witness)
{
  PetscMPIInt rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCheck(++witness->calls != witness->fail_at || rank < size - 1, PETSC_COMM_SELF, PETSC_ERR_USER, "On purpose");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetTrueNorm(KSP ksp, PetscReal *norm, PetscReal *load)
{
  Vec r, b;

  PetscFunctionBeginUser;
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &r));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(VecNorm(b, NORM_2, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(KSP ksp, PetscInt step, PetscReal reported, void *context)
{
  Witness  *witness = context;
  Mat       matrix;
  Vec       b;
  PC        pc;
  PetscReal norm, load;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(KSPGetRhs(ksp, &b));
  Expect(matrix == witness->flow->matrix && b == witness->flow->rhs, "The monitor sees another system");
  Expect(step == witness->calls, "Step %" PetscInt_FMT " came in call %" PetscInt_FMT, step, witness->calls);
  PetscCall(GetTrueNorm(ksp, &norm, &load));
  Expect(PetscAbsReal(norm - reported) <= 1e-3 * norm + 1e-13 * load, "A residual of %g is reported as %g", (double)norm, (double)reported);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(ExpectStatistic(pc, "unknowns", 432)); /* the PC answers while it solves */
  PetscCall(Count(witness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOfTrueResidual(KSP ksp, PETSC_UNUSED PetscInt step, PETSC_UNUSED PetscReal reported, KSPConvergedReason *reason,
                                         PETSC_UNUSED void *context)
{
  PetscReal norm, load;

  PetscFunctionBeginUser;
  PetscCall(GetTrueNorm(ksp, &norm, &load));
  *reason = norm <= 1e-9 * load ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsAndTests(void)
{
  static const char *const types[]  = {"gmres", "bcgs", "hss"};
  static const Shape       shapes[] = {{.wind = 0.4}, {.viscosity = 1e13}, {.penalty = 1e30}};
  Flow                     flow;
  KSP                      ksp;
  PC                       pc;
  PetscInt                 steps, logged;
  const PetscReal         *history;

  PetscFunctionBeginUser;
  for (int s = 0; s < COUNT(shapes); s++) {
    PetscCall(FlowCreate(PETSC_COMM_WORLD, shapes[s], &flow));
    for (int k = 0; k < 2 * COUNT(types); k++) {
      Witness witness = {.flow = &flow};

      PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-ksp_type %s -pc_hss_inner amg", types[k / 2]));
      PetscCall(KSPMonitorSet(ksp, Monitor, &witness, NULL));
      PetscCall(KSPSetResidualHistory(ksp, NULL, 400, PETSC_TRUE));
      if (k % 2) PetscCall(KSPSetConvergenceTest(ksp, TestOfTrueResidual, NULL, NULL));
      PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 110, 1e-5));
      PetscCall(KSPGetIterationNumber(ksp, &steps));
      PetscCall(KSPGetResidualHistory(ksp, &history, &logged));
      Expect(witness.calls == steps + 1 && logged == steps + 1, "%" PetscInt_FMT " steps of %s, %" PetscInt_FMT " monitored and %" PetscInt_FMT
             " logged", steps, types[k / 2], witness.calls, logged);
      PetscCall(SolverDestroy(&ksp));
    }
    PetscCall(FlowDestroy(&flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioned norm in SI units is below the absolute tolerance from the start. */
static PetscErrorCode Tolerances(void)
{
  static const struct {
    const char        *options;
    PetscReal          least, most; /* true residual */
    KSPConvergedReason reason;
  } cases[] = {
    {"-ksp_type minres -ksp_atol 1e15", 0, 1e-7, KSP_CONVERGED_ATOL},
    {"-ksp_type hss -ksp_atol 1e19", 1e-7, 1e-3, KSP_CONVERGED_ATOL},
    {"-ksp_type hss -ksp_rtol 1e-4", 1e-8, 1e-4, KSP_CONVERGED_RTOL},
    {"-ksp_type hss -ksp_max_it 3", 1e-6, 1, KSP_DIVERGED_ITS},
    {"-ksp_type hss -ksp_max_it 3 -ksp_norm_type none", 1e-6, 1, KSP_CONVERGED_ITS},
    {"-ksp_type hss -ksp_rtol 1e-30", 0, 1e-14, KSP_CONVERGED_RTOL},
    {"-ksp_type cg -ksp_error_if_not_converged", 0, 1e-9, KSP_CONVERGED_RTOL},
  };
  Flow      flow;
  KSP       ksp;
  PC        pc;
  Vec       x;
  PetscReal residual;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.viscosity = 1e21}, &flow));
  PetscCall(VecDuplicate(flow.rhs, &x));
  for (int k = 0; k < COUNT(cases); k++) {
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-pc_hss_inner amg %s", cases[k].options));
    PetscCall(KSPSolve(ksp, flow.rhs, x));
    PetscCall(ExpectReason(ksp, cases[k].reason, ""));
    PetscCall(GetResidual(flow.matrix, flow.rhs, x, &residual));
    Expect(residual >= cases[k].least && residual <= cases[k].most, "A residual of %g with %s", (double)residual, cases[k].options);
    PetscCall(SolverDestroy(&ksp));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver is nested, so no driver would make good a wrong answer. */
static PetscErrorCode NoOldGuess(void)
{
  static const char *const types[] = {"bcgs", "fbcgs", "qmrcgs"};
  Flow                     flow;
  KSP                      ksp;
  PC                       pc;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.stabilisation = 0.01}, &flow));
  for (int k = 0; k < COUNT(types); k++) {
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-ksp_type %s -pc_hss_inner amg -ksp_initial_guess_nonzero", types[k]));
    PetscCall(KSPSetOptionsPrefix(ksp, "sub_"));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)ksp, NULL, 1));
    PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 60, 1e-5));
    PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
    PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 60, 1e-5));
    PetscCall(ExpectNotInView(pc, "within the PC"));
    PetscCall(SolverDestroy(&ksp));
  }
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(PETSC_UNUSED SNES snes, Vec x, Vec f, void *matrix)
{
  return MatMult(matrix, x, f);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, PETSC_UNUSED Vec x, Mat amat, PETSC_UNUSED Mat pmat, PETSC_UNUSED void *context)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(amat, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(amat, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of Newton's method: under a prefix like that of a nested solver, and with a difference quotient, whose noise
 * lies above the tolerance. */
static PetscErrorCode UnderNewton(void)
{
  Flow               flow;
  SNES               snes;
  KSP                ksp;
  PC                 pc;
  Mat                quotient;
  Vec                x;
  PetscReal          residual;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.stabilisation = 0.01}, &flow));
  PetscCall(VecDuplicate(flow.rhs, &x));
  for (int differences = 0; differences < 2; differences++) {
    PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
    PetscCall(SNESSetOptionsPrefix(snes, "galerkin_"));
    PetscCall(SNESSetType(snes, SNESKSPONLY));
    PetscCall(SNESSetFunction(snes, NULL, Function, flow.matrix));
    PetscCall(SNESSetSolution(snes, x));
    PetscCall(MatCreateSNESMF(snes, &quotient));
    PetscCall(SNESSetJacobian(snes, differences ? quotient : flow.matrix, flow.matrix, Jacobian, NULL));
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(KSPSetType(ksp, differences ? KSPGMRES : KSPPREONLY));
    PetscCall(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, 200));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCHSS));
    PetscCall(hsspc_petsc_set_option(pc, "inner", "amg"));
    PetscCall(VecSet(x, 1));
    PetscCall(SNESSolve(snes, flow.rhs, x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(GetResidual(flow.matrix, flow.rhs, x, &residual));
    Expect(reason > 0 && residual < (differences ? 1e-5 : 1e-10), "%s at %g", KSPConvergedReasons[reason], (double)residual);
    PetscCall(MatDestroy(&quotient));
    PetscCall(SNESDestroy(&snes));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP has iterated and failed before it becomes preonly. */
static PetscErrorCode ManyLoadsAfterAFailure(void)
{
  Flow      flow;
  KSP       ksp;
  PC        pc;
  Mat       loads, solutions;
  Vec       x, column;
  PetscInt  rows;
  PetscReal residual;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){0}, &flow));
  PetscCall(VecDuplicate(flow.rhs, &x));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DECIDE, 1, NULL, &loads));
  PetscCall(MatSetRandom(loads, NULL));
  PetscCall(MatDuplicate(loads, MAT_DO_NOT_COPY_VALUES, &solutions));
  PetscCall(MatDenseGetColumnVecWrite(loads, 0, &column));
  PetscCall(VecCopy(flow.rhs, column));
  PetscCall(MatDenseRestoreColumnVecWrite(loads, 0, &column));
  PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-pc_hss_inner amg"));
  PetscCall(ExpectSolves(ksp, flow.rhs, 60, NULL));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  for (int has_failed = 0; has_failed < 2; has_failed++) {
    PetscCall(VecSet(x, 1));
    if (has_failed) PetscCall(ExpectFailure(ksp, x, "inconsistent"));
    PetscCall(KSPMatSolve(ksp, loads, solutions));
    PetscCall(MatGetColumnVector(solutions, x, 0));
    PetscCall(GetResidual(flow.matrix, flow.rhs, x, &residual));
    Expect(residual <= 1e-10, "KSPMatSolve left %g", (double)residual);
  }
  PetscCall(SolverDestroy(&ksp));
  PetscCall(MatDestroy(&loads));
  PetscCall(MatDestroy(&solutions));
  PetscCall(VecDestroy(&x));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewValuesInABlock(void)
{
  Flow flow;
  Mat  nest, blocks[4];
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.stabilisation = 0.01}, &flow));
  const IS fields[] = {flow.velocity, flow.pressure};
  for (int k = 0; k < 4; k++) PetscCall(MatCreateSubMatrix(flow.matrix, fields[k / 2], fields[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, fields, 2, fields, blocks, &nest));
  PetscCall(SolverCreate(nest, nest, &ksp, &pc, "-pc_hss_inner direct"));
  for (int step = 1; step <= 3; step++) {
    PetscCall(ExpectSolves(ksp, flow.rhs, 3, NULL));
    PetscCall(ExpectSolves(ksp, flow.rhs, 3, NULL));
    PetscCall(ExpectStatistic(pc, "setups", step));
    PetscCall(MatShift(blocks[0], 100 * step));
  }
  PetscCall(SolverDestroy(&ksp));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  PetscCall(MatDestroy(&nest));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat shell, Vec x, Vec y)
{
  Witness *witness;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &witness));
  PetscCall(MatMult(witness->flow->matrix, x, y));
  PetscCall(Count(witness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorThatFails(PETSC_UNUSED KSP ksp, PETSC_UNUSED PetscInt step, PETSC_UNUSED PetscReal norm, void *witness)
{
  return Count(witness);
}

/* A product or a monitor raises an error on the last rank alone. All ranks must return one. */
static PetscErrorCode ErrorOnOneRank(void)
{
  Flow     flow;
  Mat      shell;
  KSP      ksp;
  PC       pc;
  Vec      x;
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){0}, &flow));
  PetscCall(VecDuplicate(flow.rhs, &x));
  PetscCall(VecGetLocalSize(x, &rows));
  for (int k = 0; k < 6; k++) {
    Witness witness = {.flow = &flow, .fail_at = 1 + 3 * (k / 2)};
    Vec     b;

    PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DECIDE, PETSC_DECIDE, &witness, &shell));
    PetscCall(MatShellSetOperation(shell, MATOP_MULT, (TestMatOperation)Multiply));
    PetscCall(SolverCreate(k % 2 ? flow.matrix : shell, flow.matrix, &ksp, &pc, "-ksp_type hss -pc_hss_inner amg"));
    if (k % 2) PetscCall(KSPMonitorSet(ksp, MonitorThatFails, &witness, NULL));
    /* An error leaves the right-hand side locked. */
    PetscCall(VecDuplicate(flow.rhs, &b));
    PetscCall(VecCopy(flow.rhs, b));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode error = KSPSolve(ksp, b, x);
    PetscCall(PetscPopErrorHandler());
    Expect(error == PETSC_ERR_USER, "The solve returned %d", (int)error);
    PetscCall(ExpectStatistic(pc, "setups", 1));
    PetscCall(SolverDestroy(&ksp));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&shell));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Case driver_cases[] = {
  {"driver_monitors_and_tests", MonitorsAndTests},
  {"driver_tolerances", Tolerances},
  {"driver_no_old_guess", NoOldGuess},
  {"driver_under_newton", UnderNewton},
  {"driver_many_loads_after_a_failure", ManyLoadsAfterAFailure},
  {"driver_new_values_in_a_block", NewValuesInABlock},
  {"driver_error_on_one_rank", ErrorOnOneRank},
  {NULL, NULL},
};
