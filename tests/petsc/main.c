/* Runs the tests of the adapter on all ranks: every one, or those whose name holds the word after -only. */
#include "tests.h"

#define OPTION_BYTES 1024

/* The options of the latest solver, which name the culprit when a test fails. */
static char current[OPTION_BYTES];

static PetscErrorCode ClearOptions(void)
{
  char *rest;

  PetscFunctionBeginUser;
  for (char *word = strtok_r(current, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
    if (word[0] == '-') PetscCall(PetscOptionsClearValue(NULL, word));
  current[0] = '\0';
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCreate(Mat amat, Mat pmat, KSP *ksp, PC *pc, const char options[], ...)
{
  va_list arguments;

  PetscFunctionBeginUser;
  PetscCall(ClearOptions());
  const int length = snprintf(current, sizeof current, "-ksp_type fgmres -ksp_rtol 1e-9 -ksp_max_it 400 -pc_type hss ");
  va_start(arguments, options);
  vsnprintf(current + length, sizeof current - (size_t)length, options, arguments);
  va_end(arguments);
  PetscCall(PetscOptionsInsertString(NULL, current));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)amat), ksp));
  PetscCall(KSPSetOperators(*ksp, amat, pmat));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(KSPGMRESSetRestart(*ksp, 150));
  PetscCall(KSPGetPC(*ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(KSP *ksp)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(ksp));
  PetscCall(ClearOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetResidual(Mat matrix, Vec b, Vec x, PetscReal *residual)
{
  Vec       r;
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(matrix, b, x, r));
  PetscCall(VecNorm(r, NORM_2, residual));
  PetscCall(VecNorm(b, NORM_2, &size));
  *residual /= size > 0 ? size : 1;
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolves(KSP ksp, Vec rhs, PetscInt most, PetscInt *steps)
{
  Mat       matrix;
  Vec       x;
  PetscInt  taken;
  PetscReal residual;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(VecDuplicate(rhs, &x));
  PetscCall(KSPSolve(ksp, rhs, x));
  PetscCall(KSPGetIterationNumber(ksp, &taken));
  PetscCall(GetResidual(matrix, rhs, x, &residual));
  Expect(residual <= 1e-6 && taken <= most, "Residual %g after %" PetscInt_FMT " steps of at most %" PetscInt_FMT " with %s",
         (double)residual, taken, most, current);
  if (steps) *steps = taken;
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FieldNorm(Vec vector, IS field, PetscBool without_mean, PetscReal *norm)
{
  Vec         part, copy;
  PetscScalar mean = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetSubVector(vector, field, &part));
  PetscCall(VecDuplicate(part, &copy));
  PetscCall(VecCopy(part, copy));
  PetscCall(VecRestoreSubVector(vector, field, &part));
  if (without_mean) PetscCall(VecMean(copy, &mean));
  PetscCall(VecShift(copy, -mean));
  PetscCall(VecNorm(copy, NORM_2, norm));
  PetscCall(VecDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolution(KSP ksp, const Flow *flow, PetscBool transpose, PetscInt most, PetscReal error)
{
  KSPConvergedReason reason;
  Vec                x, b;
  PetscInt           taken;
  PetscReal          wrong, size;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(flow->matrix, &x, &b));
  PetscCall(VecAXPY(x, 0.5, flow->solution)); /* a guess, for a KSP that takes one */
  if (transpose) PetscCall(MatMultTranspose(flow->matrix, flow->solution, b));
  PetscCall(transpose ? KSPSolveTranspose(ksp, b, x) : KSPSolve(ksp, flow->rhs, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &taken));
  PetscCall(VecAXPY(x, -1, flow->solution));
  for (int k = 0; k < 2; k++) {
    PetscCall(FieldNorm(x, k ? flow->pressure : flow->velocity, (PetscBool)k, &wrong));
    PetscCall(FieldNorm(flow->solution, k ? flow->pressure : flow->velocity, (PetscBool)k, &size));
    Expect(reason > 0 && taken <= most && wrong <= error * size, "%s after %" PetscInt_FMT " steps of at most %" PetscInt_FMT
           ", with field %d off by %g, at viscosity %g and penalty %g with %s", KSPConvergedReasons[reason], taken, most, k,
           (double)(wrong / size), (double)flow->shape.viscosity, (double)flow->shape.penalty, current);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectExactTranspose(PC pc, Vec like, PetscReal error)
{
  Vec         x, y, z;
  PetscScalar forward, backward;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(like, &x));
  PetscCall(VecDuplicate(like, &y));
  PetscCall(VecDuplicate(like, &z));
  PetscCall(FillIrregular(x, 3));
  PetscCall(FillIrregular(y, 4));
  PetscCall(PCApply(pc, x, z));
  PetscCall(VecTDot(y, z, &forward));
  PetscCall(PCApplyTranspose(pc, y, z));
  PetscCall(VecTDot(x, z, &backward));
  Expect(PetscAbsScalar(forward - backward) <= error * PetscAbsScalar(forward), "The transpose is off by %g with %s",
         (double)PetscAbsScalar(1 - backward / forward), current);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectReason(KSP ksp, KSPConvergedReason expected, const char words[])
{
  PC                 pc;
  KSPConvergedReason reason;
  const char        *message;

  PetscFunctionBeginUser;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(hsspc_petsc_last_error(pc, &message));
  Expect(reason == expected && (*words ? strstr(message, words) != NULL : !*message), "%s and '%s' instead of %s and '%s' with %s",
         KSPConvergedReasons[reason], message, KSPConvergedReasons[expected], words, current);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectFailure(KSP ksp, Vec rhs, const char words[])
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(rhs, &x));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(KSPSolve(ksp, rhs, x));
  PetscCall(PetscFPTrapPop());
  PetscCall(ExpectReason(ksp, KSP_DIVERGED_PC_FAILED, words));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchView(PC pc, const char words[], bool wanted)
{
  const MPI_Comm comm        = PetscObjectComm((PetscObject)pc);
  char           text[32768] = "";
  FILE          *file        = fmemopen(text, sizeof text - 1, "w");
  PetscViewer    viewer;
  PetscMPIInt    rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscViewerASCIIOpenWithFILE(comm, file, &viewer));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  fclose(file);
  const bool fits = rank > 0 || (strstr(text, words) != NULL) == wanted;
  if (!fits) fputs(text, stderr);
  Expect(fits, "The view %s '%s'", wanted ? "lacks" : "has", words);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectInView(PC pc, const char words[])
{
  return SearchView(pc, words, true);
}

PetscErrorCode ExpectNotInView(PC pc, const char words[])
{
  return SearchView(pc, words, false);
}

PetscErrorCode ExpectStatistic(PC pc, const char name[], PetscReal expected)
{
  PetscReal value;

  PetscFunctionBeginUser;
  PetscCall(hsspc_petsc_get_statistic(pc, name, &value));
  Expect(value == expected, "%s is %g, not %g, with %s", name, (double)value, (double)expected, current);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case *const lists[]  = {method_cases, input_cases, krylov_cases, lifetime_cases, hosting_cases, failure_cases, saving_cases,
                                solid_cases, rank_cases, loop_cases, driver_cases, singular_cases};
  char              only[64] = "";
  int               count    = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(hsspc_petsc_register());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof only, NULL));
  for (int k = 0; k < COUNT(lists); k++) {
    for (const Case *test = lists[k]; test->name; test++) {
      if (!strstr(test->name, only)) continue;
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", test->name));
      PetscCall(test->run());
      count++;
    }
  }
  Expect(count > 0, "No test is named '%s'", only);
  PetscCall(PetscFinalize());
  return 0;
}
