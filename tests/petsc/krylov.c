/* The answer is right, or is not called converged, whichever Krylov method and units the program has. */
#include "tests.h"

/* Keeps auto from factorizing these small systems, so that one application is far from a solve. */
#define ITERATIVE "-pc_hss_inner amg"

static PetscErrorCode ExpectWith(const Flow *flow, PetscBool transpose, PetscInt most, const char type[], const char options[], const char view[])
{
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(flow->matrix, flow->matrix, &ksp, &pc, "-ksp_type %s %s", type, options));
  PetscCall(KSPGMRESSetRestart(ksp, 30));
  PetscCall(ExpectSolution(ksp, flow, transpose, most, 1e-5));
  PetscCall(ExpectInView(pc, view));
  PetscCall(SolverDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Shape units[] = {
  {.viscosity = 1}, {.viscosity = 1e13}, {.viscosity = 1e-9, .stabilisation = 0.01}, {.penalty = 1e30}, {.viscosity = 1e9, .penalty = 1e20},
};

static PetscErrorCode AnyUnits(void)
{
  static const char *const types[] = {"gmres", "bcgs", "fgmres", "minres", "symmlq", "preonly", "gcr", "lgmres", "tfqmr", "bcgsl", "bicg", "hss", "pipelcg"};
  Flow                     flow;
  PetscMPIInt              size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  /* Where auto has no factorization to take, only the answer of its default is checked, not its steps. */
  const bool factorizes = size == 1 || PetscDefined(HAVE_MUMPS);
  for (int u = 0; u < COUNT(units); u++) {
    PetscCall(FlowCreate(PETSC_COMM_WORLD, units[u], &flow));
    /* Several ranks take longer, so each number of them gets a share of the pairs. */
    for (int k = u % size; k < COUNT(types); k += size) {
      PetscCall(ExpectWith(&flow, PETSC_FALSE, 110, types[k], ITERATIVE, k < 2 ? "right preconditioning" : "latest solve"));
      if (k < 6) PetscCall(ExpectWith(&flow, PETSC_FALSE, !factorizes ? 400 : k == 3 || k == 4 ? 110 : 4, types[k], "", "latest solve"));
    }
    PetscCall(FlowDestroy(&flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pressure is 1e6 times what the flow would make it, so the velocities hardly show in a unit-free norm. */
static PetscErrorCode HydrostaticPressure(void)
{
  static const char *const types[] = {"gmres", "fgmres", "minres", "preonly"};
  Flow                     flow;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.viscosity = 1e-6}, &flow));
  PetscCall(FillIrregular(flow.solution, 1));
  PetscCall(MatMult(flow.matrix, flow.solution, flow.rhs));
  for (int k = 0; k < COUNT(types); k++) PetscCall(ExpectWith(&flow, PETSC_FALSE, 200, types[k], ITERATIVE, "FGMRES within the PC"));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GuessesAndTransposes(void)
{
  static const char *const types[] = {"gmres", "bcgs", "fgmres", "lgmres", "cgs", "bcgsl"};
  Flow                     flow;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.wind = 0.4, .viscosity = 1e9}, &flow));
  for (int k = 0; k < COUNT(types); k++) PetscCall(ExpectWith(&flow, PETSC_FALSE, 110, types[k], ITERATIVE " -ksp_initial_guess_nonzero", "latest solve"));
  PetscCall(ExpectWith(&flow, PETSC_TRUE, 60, "gmres", ITERATIVE, "latest solve"));
  PetscCall(ExpectWith(&flow, PETSC_TRUE, 1, "preonly", ITERATIVE, "FGMRES within the PC"));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectApplications(const Flow *flow, const char options[], PetscBool one)
{
  KSP       ksp, *sub;
  PC        pc;
  Vec       x;
  PetscReal applications;
  PetscBool nested;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(flow->matrix, flow->matrix, &ksp, &pc, "-ksp_type preonly %s", options));
  PetscCall(VecDuplicate(flow->rhs, &x));
  PetscCall(KSPSolve(ksp, flow->rhs, x));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &nested));
  if (nested) PetscCall(PCBJacobiGetSubKSP(pc, NULL, NULL, &sub));
  if (nested) PetscCall(KSPGetPC(sub[0], &pc));
  PetscCall(hsspc_petsc_get_statistic(pc, "applications", &applications));
  Expect((applications == 1) == one, "%g applications with %s", (double)applications, options);
  PetscCall(VecDestroy(&x));
  PetscCall(SolverDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preonly(void)
{
  Flow      flow;
  KSP       ksp;
  PC        pc;
  Mat       b, x, r;
  PetscInt  rows;
  PetscReal residual;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.stabilisation = 0.01}, &flow));
  PetscCall(ExpectApplications(&flow, ITERATIVE, PETSC_FALSE));
  PetscCall(ExpectApplications(&flow, ITERATIVE " -pc_hss_preonly apply", PETSC_TRUE));
  PetscCall(ExpectApplications(&flow, "-pc_hss_method modified-hss-like", PETSC_TRUE));
  PetscCall(ExpectApplications(&flow, "-pc_hss_method modified-hss-like -pc_hss_preonly solve", PETSC_FALSE));
  PetscCall(ExpectApplications(&flow, "-pc_type bjacobi -sub_pc_type hss -sub_pc_hss_inner incomplete", PETSC_TRUE));
  PetscCall(ExpectApplications(&flow, "-pc_type bjacobi -sub_pc_type hss -sub_pc_hss_inner incomplete -sub_pc_hss_preonly solve", PETSC_FALSE));
  PetscCall(ExpectWith(&flow, PETSC_FALSE, 1, "preonly", "-pc_type redundant -redundant_pc_type hss -redundant_pc_hss_inner amg", "type: hss"));

  PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-ksp_type preonly " ITERATIVE));
  PetscCall(MatGetLocalSize(flow.matrix, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DECIDE, 2, NULL, &b));
  PetscCall(MatSetRandom(b, NULL));
  PetscCall(MatDuplicate(b, MAT_DO_NOT_COPY_VALUES, &x));
  PetscCall(KSPMatSolve(ksp, b, x));
  PetscCall(MatMatMult(flow.matrix, x, MAT_INITIAL_MATRIX, 1, &r));
  PetscCall(MatAXPY(r, -1, b, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(r, NORM_FROBENIUS, &residual));
  Expect(residual < 1e-8, "KSPMatSolve left a residual of %g", (double)residual);
  PetscCall(MatDestroy(&b));
  PetscCall(MatDestroy(&x));
  PetscCall(MatDestroy(&r));
  PetscCall(SolverDestroy(&ksp));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DefiniteMethods(void)
{
  Flow flow, oseen;
  Mat  block;
  Vec  rhs;
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){0}, &flow));
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.wind = 0.4}, &oseen));
  PetscCall(ExpectWith(&flow, PETSC_FALSE, 130, "cg", ITERATIVE, "-pc_hss_definite true"));
  PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-ksp_type minres " ITERATIVE));
  PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 110, 1e-5));
  PetscCall(ExpectStatistic(pc, "setups", 1));
  PetscCall(ExpectInView(pc, "minres CONVERGED_RTOL"));
  PetscCall(SolverDestroy(&ksp));

  /* The PC follows a type that the program sets, there and back. */
  PetscCall(SolverCreate(oseen.matrix, oseen.matrix, &ksp, &pc, " "));
  PetscCall(KSPSetType(ksp, KSPMINRES));
  PetscCall(ExpectFailure(ksp, oseen.rhs, "GMRES"));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(ExpectSolution(ksp, &oseen, PETSC_FALSE, 3, 1e-5));
  PetscCall(SolverDestroy(&ksp));

  PetscCall(MatCreateSubMatrix(flow.matrix, flow.velocity, flow.velocity, MAT_INITIAL_MATRIX, &block));
  PetscCall(MatCreateVecs(block, &rhs, NULL));
  PetscCall(FillIrregular(rhs, 1));
  for (int k = 0; k < 3; k++) {
    PetscCall(SolverCreate(block, block, &ksp, &pc, "-ksp_type cg -pc_hss_inner %s", k == 0 ? "direct" : k == 1 ? "amg" : "incomplete"));
    PetscCall(ExpectSolves(ksp, rhs, 30, NULL));
    PetscCall(SolverDestroy(&ksp));
  }
  PetscCall(VecDestroy(&rhs));
  PetscCall(MatDestroy(&block));
  PetscCall(FlowDestroy(&oseen));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Richardson on the plain residual sees only the penalty rows, and claims convergence after a step. */
static PetscErrorCode FalseClaims(void)
{
  static const struct {
    const char        *options, *message;
    KSPConvergedReason reason;
    PetscBool          helped;
  } cases[] = {
    {"", "", KSP_CONVERGED_RTOL, PETSC_TRUE},
    {"-ksp_max_it 5", "the field 'pressures' has only reached", KSP_DIVERGED_ITS, PETSC_TRUE},
    {"-pc_hss_safeguard false", "", KSP_CONVERGED_RTOL, PETSC_FALSE},
    {"-ksp_max_it 2 -ksp_norm_type none -ksp_convergence_test skip", "", KSP_CONVERGED_ITS, PETSC_FALSE},
    {"-ksp_atol 1e40", "", KSP_CONVERGED_ATOL, PETSC_FALSE},
    {"-ksp_type gmres -ksp_norm_type preconditioned -ksp_rtol 0.1 -pc_hss_scaling none", "", KSP_CONVERGED_RTOL, PETSC_FALSE},
  };
  Flow flow;
  KSP  ksp;
  PC   pc;
  Vec  x;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.penalty = 1e30}, &flow));
  PetscCall(VecDuplicate(flow.rhs, &x));
  for (int k = 0; k < COUNT(cases); k++) {
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-ksp_type richardson -ksp_norm_type unpreconditioned " ITERATIVE
                           " -pc_hss_velocity_inner direct %s", cases[k].options));
    if (k == 0) PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 60, 1e-5));
    else PetscCall(KSPSolve(ksp, flow.rhs, x));
    PetscCall(ExpectReason(ksp, cases[k].reason, cases[k].message));
    PetscCall((cases[k].helped ? ExpectInView : ExpectNotInView)(pc, "within the PC"));
    PetscCall(SolverDestroy(&ksp));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under every method, a net inflow passes if it is within the tolerance or is to be projected out. */
static PetscErrorCode NetInflow(void)
{
  static const struct {
    const char        *options;
    PetscReal          inflow;
    KSPConvergedReason reason;
  } cases[] = {
    {"-ksp_type gmres -ksp_rtol 1e-6", 1e-6, KSP_CONVERGED_RTOL},
    {"-ksp_type preonly -pc_hss_imbalance project", 1e-6, KSP_CONVERGED_ITS},
    {"-ksp_type gmres", 1e-6, KSP_DIVERGED_BREAKDOWN},
    {"-ksp_type preonly", 1e-6, KSP_DIVERGED_PC_FAILED},
    {"-ksp_type fgmres", 1e-6, KSP_DIVERGED_BREAKDOWN},
    {"-ksp_type gmres", 1e-2, KSP_DIVERGED_BREAKDOWN},
    {"-ksp_type preonly", 1e-2, KSP_DIVERGED_PC_FAILED},
    {"-ksp_type fgmres -pc_hss_imbalance project", 1e-2, KSP_CONVERGED_RTOL},
  };
  Flow flow;
  KSP  ksp;
  PC   pc;
  Vec  x;

  PetscFunctionBeginUser;
  for (int k = 0; k < COUNT(cases); k++) {
    PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){0}, &flow));
    PetscCall(VecDuplicate(flow.rhs, &x));
    PetscCall(VecISSet(x, flow.pressure, cases[k].inflow));
    PetscCall(VecAXPY(flow.rhs, 1, x));
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, ITERATIVE " %s", cases[k].options));
    if (cases[k].reason > 0) PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 60, cases[k].inflow * 10));
    else if (cases[k].reason == KSP_DIVERGED_PC_FAILED) PetscCall(ExpectFailure(ksp, flow.rhs, "inconsistent"));
    else PetscCall(KSPSolve(ksp, flow.rhs, x));
    PetscCall(ExpectReason(ksp, cases[k].reason, cases[k].reason > 0 ? "" : "inconsistent"));
    PetscCall(SolverDestroy(&ksp));
    PetscCall(VecDestroy(&x));
    PetscCall(FlowDestroy(&flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOfReportedNorm(KSP ksp, PETSC_UNUSED PetscInt step, PetscReal norm, KSPConvergedReason *reason, PETSC_UNUSED void *context)
{
  Vec       b;
  PetscReal load;

  PetscFunctionBeginUser;
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(VecNorm(b, NORM_2, &load));
  *reason = norm <= 1e-9 * load ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The driver would make good a method that mishandles the right side, so these must do without its help. Under a test of
 * the program's own, it steps in only if the norm that the method reports is untrue. */
static PetscErrorCode RightSideNeedsNoHelp(void)
{
  static const char *const types[] = {"gmres", "lgmres", "dgmres", "pgmres", "bcgs", "ibcgs", "cgs", "tfqmr", "tcqmr", "fbcgs", "qmrcgs"};
  Flow                     flow;
  KSP                      ksp;
  PC                       pc;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_SELF, (Shape){.wind = 0.4, .stabilisation = 0.01}, &flow));
  for (int k = 0; k < 2 * COUNT(types); k++) {
    if (PetscDefined(USE_COMPLEX) && (!strcmp(types[k / 2], "dgmres") || !strcmp(types[k / 2], "ibcgs"))) continue; /* real only */
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-ksp_type %s -ksp_initial_guess_nonzero %d " ITERATIVE, types[k / 2], k % 2));
    PetscCall(KSPSetConvergenceTest(ksp, TestOfReportedNorm, NULL, NULL));
    PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 60, 1e-5));
    PetscCall(ExpectNotInView(pc, "within the PC"));
    PetscCall(SolverDestroy(&ksp));
  }
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Q of the wrong size makes the first recipe slow. Only one process has a stronger one. */
static PetscErrorCode SlowRecipe(void)
{
  static const char *const types[] = {"fgmres", "gmres", "preonly"};
  Flow                     flow;
  KSP                      ksp;
  PC                       pc;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_SELF, (Shape){.cells = 24}, &flow));
  for (int k = 0; k < COUNT(types); k++) {
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-ksp_type %s -pc_hss_gamma 1e10 " ITERATIVE, types[k]));
    PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 200, 1e-5));
    PetscCall(ExpectInView(pc, "given up: modified-hss-like"));
    PetscCall(ExpectInView(pc, "recipe: -pc_hss_method shift -pc_hss_alpha 1e-10 "));
    PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, 25, 1e-5));
    PetscCall(SolverDestroy(&ksp));
  }
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Case krylov_cases[] = {
  {"krylov_in_any_units", AnyUnits},
  {"krylov_hydrostatic_pressure", HydrostaticPressure},
  {"krylov_guesses_and_transposes", GuessesAndTransposes},
  {"krylov_right_side_needs_no_help", RightSideNeedsNoHelp},
  {"krylov_preonly", Preonly},
  {"krylov_definite_methods", DefiniteMethods},
  {"krylov_false_claims", FalseClaims},
  {"krylov_net_inflow", NetInflow},
  {"krylov_slow_recipe", SlowRecipe},
  {NULL, NULL},
};
