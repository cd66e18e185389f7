/* The library's multigrid is as good on any partition as on one process. */
#include "tests.h"

#define COUPLED   "-pc_hss_method shift -pc_hss_inner amg"
#define BY_BLOCKS "-pc_hss_method modified-hss-like -pc_hss_inner amg"

/* Enough for the ranks to share the level below the finest too. */
enum { CELLS = 120 };

static PetscMPIInt Ranks(void)
{
  PetscMPIInt size = 1;

  (void)MPI_Comm_size(PETSC_COMM_WORLD, &size);
  return size;
}

/* Half as many steps again as the first rank takes alone. */
static PetscErrorCode AllowedSteps(Shape shape, const char options[], PetscInt *most)
{
  PetscMPIInt rank;
  Flow        flow;
  KSP         ksp;
  PC          pc;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (rank == 0) {
    PetscCall(FlowCreate(PETSC_COMM_SELF, shape, &flow));
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "%s", options));
    PetscCall(ExpectSolves(ksp, flow.rhs, 70, most));
    PetscCall(SolverDestroy(&ksp));
    PetscCall(FlowDestroy(&flow));
  }
  PetscCallMPI(MPI_Bcast(most, 1, MPIU_INT, 0, PETSC_COMM_WORLD));
  *most += *most / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without stabilisation the constant pressure is free, so every coarsest level is singular. */
static PetscErrorCode Multigrid(void)
{
  static const Shape shapes[] = {
    {.cells = CELLS},
    {.cells = CELLS, .wind = 0.1, .distribution = FIRST_EMPTY},
    {.cells = CELLS, .wind = 0.1, .stabilisation = 1e-10, .distribution = WITHIN_CELLS},
  };
  static const char *const recipes[] = {COUPLED, BY_BLOCKS};
  Flow                     flow;
  KSP                      ksp;
  PC                       pc;
  PetscInt                 most = 0;

  PetscFunctionBeginUser;
  for (int s = 0; s < COUNT(shapes); s++) {
    PetscCall(FlowCreate(PETSC_COMM_WORLD, shapes[s], &flow));
    for (int k = 0; k < COUNT(recipes); k++) {
      PetscCall(AllowedSteps(shapes[s], recipes[k], &most));
      PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "%s", recipes[k]));
      PetscCall(ExpectSolution(ksp, &flow, PETSC_FALSE, most, 1e-4));
      /* The view is that of the first rank, which knows nothing of a solver that the second has alone. */
      if (Ranks() != 2 || shapes[s].distribution != FIRST_EMPTY) PetscCall(ExpectInView(pc, "multigrid, 1 V-cycle"));
      if (Ranks() > 2) PetscCall(ExpectInView(pc, " ranks)"));
      PetscCall(ExpectNotInView(pc, "KSP Object"));
      if (s < 2) PetscCall(ExpectExactTranspose(pc, flow.rhs, 1e-4));
      PetscCall(SolverDestroy(&ksp));
    }
    PetscCall(FlowDestroy(&flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deals the cells out to the ranks like cards. */
static PetscErrorCode Scatter(const Flow *flow, Mat *scattered)
{
  PetscMPIInt rank;
  PetscInt    count = 0, *index;
  IS          rows;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  const PetscInt cells = flow->shape.cells * flow->shape.cells;
  PetscCall(PetscMalloc1(cells, &index));
  for (PetscInt cell = rank; cell < cells; cell += Ranks()) index[count++] = cell;
  PetscCall(ISCreateBlock(PETSC_COMM_WORLD, 3, count, index, PETSC_OWN_POINTER, &rows));
  PetscCall(MatCreateSubMatrix(flow->matrix, rows, rows, MAT_INITIAL_MATRIX, scattered));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScatteredNumbering(void)
{
  const Shape shape = {.cells = 40, .wind = 0.1};
  Flow        flow;
  Mat         matrix;
  Vec         solution, rhs;
  KSP         ksp;
  PC          pc;
  PetscInt    most = 0;

  PetscFunctionBeginUser;
  PetscCall(AllowedSteps(shape, COUPLED, &most));
  PetscCall(FlowCreate(PETSC_COMM_WORLD, shape, &flow));
  PetscCall(Scatter(&flow, &matrix));
  PetscCall(MatCreateVecs(matrix, &solution, &rhs));
  PetscCall(FillIrregular(solution, 1));
  PetscCall(SolverCreate(matrix, matrix, &ksp, &pc, COUPLED));
  for (int step = 0; step < 2; step++) {
    PetscCall(MatScale(matrix, 3));
    PetscCall(MatMult(matrix, solution, rhs));
    PetscCall(ExpectSolves(ksp, rhs, most, NULL));
    if (Ranks() > 1) PetscCall(ExpectInView(pc, "the first works alone"));
  }
  PetscCall(ExpectStatistic(pc, "analyses", 1));
  PetscCall(ExpectExactTranspose(pc, rhs, 1e-4));
  PetscCall(SolverDestroy(&ksp));
  PetscCall(VecDestroy(&solution));
  PetscCall(VecDestroy(&rhs));
  PetscCall(MatDestroy(&matrix));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last rank runs short at ever later points of the set-up, until it has enough. */
static PetscErrorCode OneRankShortOfMemory(void)
{
  PetscMPIInt        rank;
  Flow               flow;
  KSP                ksp;
  PC                 pc;
  KSPConvergedReason reason   = KSP_CONVERGED_ITERATING;
  int                failures = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.cells = 60}, &flow));
  for (double limit = 2.0 / Ranks(); reason <= 0; limit *= 1.4) {
    Expect(limit < 100, "No limit was enough");
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, COUPLED " -pc_hss_memory_limit %g", rank == Ranks() - 1 ? limit : 1e3));
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(KSPSolve(ksp, flow.rhs, flow.solution));
    PetscCall(PetscFPTrapPop());
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    if (reason <= 0) PetscCall(ExpectReason(ksp, KSP_DIVERGED_PC_FAILED, "raise -pc_hss_memory_limit"));
    else PetscCall(ExpectSolves(ksp, flow.rhs, 100, NULL));
    failures += reason <= 0;
    PetscCall(SolverDestroy(&ksp));
  }
  Expect(failures > 1, "The limit was hardly tried");
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc finds the partners of a new exchange as it does on large machines, where that takes no reduction. A debugging
 * build checks each reduction with another. */
static PetscErrorCode FewReductions(void)
{
#if defined(PETSC_USE_LOG) && !defined(PETSC_USE_DEBUG)
  static const char *const recipes[] = {COUPLED, BY_BLOCKS};
  Flow                     flow;
  KSP                      ksp;
  PC                       pc;
  PetscBuildTwoSidedType   usual;
  static const int         most[][2] = {{75, 30}, {100, 45}};

  PetscFunctionBeginUser;
  PetscCall(FlowCreate(PETSC_COMM_WORLD, (Shape){.cells = CELLS, .wind = 0.1}, &flow));
  PetscCall(PetscCommBuildTwoSidedGetType(PETSC_COMM_WORLD, &usual));
  PetscCall(PetscCommBuildTwoSidedSetType(PETSC_COMM_WORLD, PETSC_BUILDTWOSIDED_IBARRIER));
  for (int k = 0; k < COUNT(recipes); k++) {
    PetscCall(SolverCreate(flow.matrix, flow.matrix, &ksp, &pc, "%s", recipes[k]));
    for (int repeated = 0; repeated < 3; repeated++) {
      PetscCall(MatScale(flow.matrix, 2));
      const double before = petsc_allreduce_ct;
      PetscCall(PCSetUp(pc));
      const double count = petsc_allreduce_ct - before;
      Expect(count <= most[k][repeated > 0], "Set-up %d took %g reductions with %s", repeated + 1, count, recipes[k]);
    }
    PetscCall(SolverDestroy(&ksp));
  }
  PetscCall(PetscCommBuildTwoSidedSetType(PETSC_COMM_WORLD, usual));
  PetscCall(FlowDestroy(&flow));
  PetscFunctionReturn(PETSC_SUCCESS);
#else
  return PetscPrintf(PETSC_COMM_WORLD, "skipped: this PETSc does not count its reductions plainly\n");
#endif
}

const Case rank_cases[] = {
  {"multigrid_on_any_partition", Multigrid},
  {"scattered_partition", ScatteredNumbering},
  {"one_rank_short_of_memory", OneRankShortOfMemory},
  {"few_reductions", FewReductions},
  {NULL, NULL},
};
