/* The distributed preconditioner is the same method as that of one process. */
#include "tests.h"

static const char *const methods[] = {"hss", "ghss", "phss", "pghss", "lhss", "peng-li", "hss-like", "modified-hss-like",
                                      "modified-hss-like -pc_hss_triangle upper", "shift"};

/* Stokes and Oseen flow, with ranks that have no pressures and ranks that have no rows. */
static const Shape shapes[] = {
  {.cells = 7, .mass = 0.5},
  {.cells = 7, .wind = 0.6, .stabilisation = 0.1, .blocked = PETSC_TRUE},
  {.cells = 7, .wind = 0.6, .mass = 0.5, .distribution = FIRST_EMPTY},
};

/* z = inv(P) r and its transpose for an irregular r. */
static PetscErrorCode Apply(MPI_Comm comm, Shape shape, PetscBool give, const char options[], Vec z[2])
{
  static const char *const roles[] = {"mass", "weight", "schur"};
  Flow                     flow;
  KSP                      ksp;
  PC                       pc;
  Mat                      auxiliary;

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(comm, shape, &flow));
  PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "%s", options));
  PetscCall(hsspc_petsc_set_pressure(pc, flow.pressure));
  for (int k = 0; give && k < COUNT(roles); k++) {
    PetscCall(FlowCreateAuxiliary(&flow, k == 0 ? flow.velocity : k == 1 ? NULL : flow.pressure, k == 0 ? 0.05 : 1, &auxiliary));
    PetscCall(hsspc_petsc_set_auxiliary(pc, roles[k], auxiliary));
    PetscCall(MatDestroy(&auxiliary));
  }
  PetscCall(FillIrregular(flow.rhs, 2));
  PetscCall(MatCreateVecs(flow.matrix, &z[0], &z[1]));
  PetscCall(PCApply(pc, flow.rhs, z[0]));
  PetscCall(PCApplyTranspose(pc, flow.rhs, z[1]));
  PetscCall(SolverDestroy(&ksp));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameAsAlone(Shape shape, PetscBool give, const char options[], const char backend[])
{
  char       with_backend[512];
  Vec        alone[2], together[2], whole;
  VecScatter scatter;
  PetscReal  size, difference;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(with_backend, sizeof with_backend, "%s -pc_hss_backend %s", options, backend));
  PetscCall(Apply(PETSC_COMM_SELF, shape, give, options, alone));
  PetscCall(Apply(PETSC_COMM_WORLD, shape, give, with_backend, together));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecScatterCreateToAll(together[k], &scatter, &whole));
    PetscCall(VecScatterBegin(scatter, together[k], whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(scatter, together[k], whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecAXPY(whole, -1, alone[k]));
    PetscCall(VecNorm(whole, NORM_2, &difference));
    PetscCall(VecNorm(alone[k], NORM_2, &size));
    Expect(difference <= 1e-8 * size, "The %s differs by %g at wind %g with %s", k ? "transpose" : "application",
           (double)(difference / size), (double)shape.wind, with_backend);
    PetscCall(VecScatterDestroy(&scatter));
    PetscCall(VecDestroy(&whole));
    PetscCall(VecDestroy(&alone[k]));
    PetscCall(VecDestroy(&together[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareMethods(PetscBool give)
{
  char options[256];

  PetscFunctionBeginUser;
  for (int m = 0; m < COUNT(methods); m++) {
    for (int s = 0; s < COUNT(shapes); s++) {
      PetscCall(PetscSNPrintf(options, sizeof options, "-pc_hss_method %s -pc_hss_alpha 0.4 -pc_hss_inner direct %s", methods[m],
                              (m + s) % 2 ? "-pc_hss_scaling none -pc_hss_boundary_rows keep" : ""));
      PetscCall(ExpectSameAsAlone(shapes[s], give, options, "auto"));
      if (give) PetscCall(ExpectSameAsAlone(shapes[s], give, options, "petsc"));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WithGivenMatrices(void)
{
  return CompareMethods(PETSC_TRUE);
}

static PetscErrorCode WithDerivedMatrices(void)
{
  return CompareMethods(PETSC_FALSE);
}

static PetscErrorCode InnerSolvers(void)
{
  static const struct {
    const char *options;
    PetscInt    most;
    PetscBool   transposes; /* exactly */
  } solvers[] = {
    {"", 60, PETSC_FALSE},
    {"-pc_hss_method modified-hss-like -pc_hss_inner amg", 70, PETSC_FALSE},
    {"-pc_hss_method modified-hss-like -pc_hss_inner amg -pc_hss_inner_cycles 2 -pc_hss_backend petsc", 60, PETSC_FALSE},
    {"-pc_hss_method modified-hss-like -pc_hss_velocity_pc_type gamg -pc_hss_pressure_inner direct", 70, PETSC_TRUE},
    {"-pc_hss_method modified-hss-like -pc_hss_velocity_inner incomplete -pc_hss_pressure_inner direct", 110, PETSC_TRUE},
    {"-pc_hss_method modified-hss-like -pc_hss_velocity_inner incomplete -pc_hss_velocity_inner_factor chebyshev", 130, PETSC_TRUE},
    {"-pc_hss_method modified-hss-like -pc_hss_inner krylov", 90, PETSC_FALSE},
    {"-pc_hss_method shift -pc_hss_inner incomplete -pc_hss_inner_fill_levels 3", 120, PETSC_TRUE},
    {"-pc_hss_method ghss -pc_hss_inner incomplete -pc_hss_alpha 0.5 -pc_hss_backend petsc", 300, PETSC_TRUE},
    {"-pc_hss_method shift -pc_hss_backend petsc", 4, PETSC_FALSE},
  };
  Flow flow;
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  for (int s = 0; s < COUNT(shapes); s++) {
    Shape shape = shapes[s];

    shape.cells = 16;
    PetscCall(FlowCreate(PETSC_COMM_WORLD, shape, &flow));
    for (int k = 0; k < COUNT(solvers); k++) {
      PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "%s", solvers[k].options));
      PetscCall(ExpectSolves(ksp, flow.rhs, solvers[k].most, NULL));
      if (solvers[k].transposes) PetscCall(ExpectExactTranspose(pc, flow.rhs, 1e-7));
      /* New values take the inner solvers over. */
      PetscCall(MatScale(flow.matrix, 3));
      PetscCall(ExpectSolves(ksp, flow.rhs, solvers[k].most, NULL));
      PetscCall(ExpectStatistic(pc, "analyses", 1));
      PetscCall(MatScale(flow.matrix, 1.0 / 3));
      PetscCall(SolverDestroy(&ksp));
    }
    PetscCall(FlowDestroy(&flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Large enough for each rank to factorize a part of its own, and for multigrid to have levels. */
static PetscErrorCode LargerSystems(void)
{
  Flow     flow;
  KSP      ksp;
  PC       pc;
  PetscInt coarse, fine;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.cells = k ? 80 : 40}, &flow));
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-pc_hss_method modified-hss-like -pc_hss_inner amg"));
    PetscCall(ExpectSolves(ksp, flow.rhs, k ? coarse * 13 / 10 + 3 : 70, k ? &fine : &coarse));
    PetscCall(SolverDestroy(&ksp));
    PetscCall(FlowDestroy(&flow));

    PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.cells = 80, .wind = k, .blocked = (PetscBool)k}, &flow));
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "-pc_hss_method shift -pc_hss_inner direct -pc_hss_alpha 1e-5"));
    PetscCall(ExpectSolves(ksp, flow.rhs, 6, NULL));
    PetscCall(ExpectExactTranspose(pc, flow.rhs, 1e-7));
    PetscCall(MatScale(flow.matrix, 2));
    PetscCall(ExpectSolves(ksp, flow.rhs, 6, NULL));
    PetscCall(SolverDestroy(&ksp));
    PetscCall(FlowDestroy(&flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Repeatable(void)
{
  const Shape shape = {.cells = 16, .wind = 0.5, .mass = 2};
  Vec         first[2], second[2];
  PetscBool   equal;

  PetscFunctionBeginUser;
  PetscCall(Apply(PETSC_COMM_WORLD, shape, PETSC_FALSE, "-pc_hss_inner incomplete", first));
  PetscCall(Apply(PETSC_COMM_WORLD, shape, PETSC_FALSE, "-pc_hss_inner incomplete", second));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecEqual(first[k], second[k], &equal));
    Expect(equal, "Two runs differ");
    PetscCall(VecDestroy(&first[k]));
    PetscCall(VecDestroy(&second[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Case method_cases[] = {
  {"exact_methods_with_given_matrices", WithGivenMatrices},
  {"exact_methods_with_derived_matrices", WithDerivedMatrices},
  {"inner_solvers", InnerSolvers},
  {"larger_systems", LargerSystems},
  {"results_repeat", Repeatable},
  {NULL, NULL},
};
