/* Singular systems whose null vector only the program, or nobody, knows. */
#include "tests.h"

enum { SIDE = 24, CELLS = SIDE * SIDE };
typedef enum { UNDECLARED, BY_VECTOR, BY_FUNCTION } Declaration;

/* Periodic diffusion. With `rows_scaled` the left null vector is not the constant. */
static PetscErrorCode CreatePeriodic(bool rows_scaled, PetscReal shift, Mat *matrix)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, CELLS, CELLS, 5, NULL, 4, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    line     = i - i % SIDE;
    const PetscInt    column[] = {i, line + (i + 1) % SIDE, line + (i + SIDE - 1) % SIDE, (i + SIDE) % CELLS, (i + CELLS - SIDE) % CELLS};
    const PetscReal   k        = CELLS * (rows_scaled ? 1 + (PetscReal)i / CELLS : 1);
    const PetscScalar value[]  = {4 * k + shift, -k, -k, -k, -k};

    PetscCall(MatSetValues(*matrix, 1, &i, 5, column, value, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveMean(PETSC_UNUSED MatNullSpace space, Vec vector, PETSC_UNUSED void *context)
{
  PetscScalar mean;

  PetscFunctionBeginUser;
  PetscCall(VecMean(vector, &mean));
  PetscCall(VecShift(vector, -mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Declare(Mat matrix, Declaration declaration)
{
  MatNullSpace space = NULL;

  PetscFunctionBeginUser;
  if (declaration) PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, (PetscBool)(declaration == BY_VECTOR), 0, NULL, &space));
  if (declaration == BY_FUNCTION) PetscCall(MatNullSpaceSetFunction(space, RemoveMean, NULL));
  PetscCall(MatSetNullSpace(matrix, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load has this relative imbalance, and the tolerance is 1e-6 but under preonly. In any case x must be the solution up to a small
 * constant, and up to none if the null space is declared. */
static PetscErrorCode ExpectBounded(Mat amat, Mat pmat, Declaration declaration, PetscReal imbalance, const char options[])
{
  KSP                ksp;
  PC                 pc;
  Vec                exact, b, x;
  PetscScalar        mean;
  PetscReal          load, error;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(Declare(amat, declaration));
  PetscCall(MatCreateVecs(amat, &exact, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(FillIrregular(exact, 1));
  PetscCall(RemoveMean(NULL, exact, NULL));
  PetscCall(MatMult(amat, exact, b));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecShift(b, imbalance * load / SIDE));
  PetscCall(SolverCreate(amat, pmat, &ksp, &pc, "-ksp_rtol 1e-6 %s", options));
  /* The second solve knows what the first has found. */
  for (int solve = 0; solve < 2; solve++) {
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(VecMean(x, &mean));
    PetscCall(VecShift(x, -mean));
    PetscCall(VecAXPY(x, -1, exact));
    PetscCall(VecNorm(x, NORM_INFINITY, &error));
    Expect((reason > 0) == (declaration || imbalance < (strstr(options, "preonly") ? 1e-10 : 1e-6)) && PetscAbsScalar(mean) < (declaration ? 1e-9 : 10) && error < 1e-3 + 30 * imbalance,
           "%s with a mean of %g and an error of %g, at an imbalance of %g, declaration %d and %s", KSPConvergedReasons[reason],
           (double)PetscAbsScalar(mean), (double)error, (double)imbalance, (int)declaration, options);
    if (reason < 0) PetscCall(ExpectReason(ksp, reason, "inconsistent"));
  }
  PetscCall(SolverDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OneRule(void)
{
  static const char *const types[]      = {"gmres", "bcgs", "preonly", "hss", "richardson", "gmres -ksp_pc_side left", "cg", "minres"};
  static const PetscReal   imbalances[] = {1e-7, 3e-6, 1e-3};
  Mat                      matrix;
  char                     options[128];
  PetscMPIInt              size;
  int                      count = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (int rows_scaled = 0; rows_scaled < 2; rows_scaled++) {
    PetscCall(CreatePeriodic(rows_scaled, 0, &matrix));
    for (int k = 0; k < 2 * (COUNT(types) - 2 * rows_scaled); k++) {
      PetscCall(PetscSNPrintf(options, sizeof options, "-ksp_type %s -pc_hss_inner %s", types[k / 2], k % 2 ? "amg" : "direct"));
      /* Several ranks take longer, so they get a share of the cases. */
      for (int c = 0; c < 3 * COUNT(imbalances); c++)
        if (size == 1 || count++ % 7 == size) PetscCall(ExpectBounded(matrix, matrix, (Declaration)(c % 3), imbalances[c / 3], options));
    }
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator's null space stays out of x though Pmat is regular, and a null space that is none does no harm. */
static PetscErrorCode OfTheOperator(void)
{
  Mat singular, regular;
  Vec b;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(CreatePeriodic(false, 0, &singular));
  PetscCall(CreatePeriodic(true, 10, &regular));
  PetscCall(ExpectBounded(singular, regular, BY_VECTOR, 0, "-ksp_type gmres"));
  PetscCall(ExpectBounded(singular, regular, BY_FUNCTION, 1e-3, "-ksp_type preonly"));
  PetscCall(Declare(regular, BY_VECTOR));
  PetscCall(MatCreateVecs(regular, &b, NULL));
  PetscCall(VecSet(b, 1));
  PetscCall(SolverCreate(regular, regular, &ksp, &pc, " "));
  PetscCall(ExpectSolves(ksp, b, 10, NULL));
  PetscCall(SolverDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&singular));
  PetscCall(MatDestroy(&regular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Case singular_cases[] = {
  {"singular_one_rule", OneRule},
  {"singular_operator", OfTheOperator},
  {NULL, NULL},
};
