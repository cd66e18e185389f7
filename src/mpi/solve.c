/* The outer iteration: a KSP, whose result the true residual judges. */
#include "checks.h"
#include "failures.h"
#include "options.h"
#include "residual.h"
#include "setup.h"
#include "vectors.h"

/* PETSc allocates the square of the restart length at once. */
#define LONGEST_RESTART 2000
/* A residual that has grown by this factor has diverged. */
#define DIVERGENCE 1e10

typedef struct {
  Vec       r, guess;
  PetscReal size, target, first, norm; /* of b, and of the residual: to reach, at the start, and now */
  PetscInt  steps, most_steps;
  double    imbalance;
} Progress;

static PetscInt CountOption(hsspc_mpi_pc *pc, const char name[])
{
  return (PetscInt)PetscMin(NumberOption(pc, name), INT32_MAX);
}

static double Statistic(hsspc_mpi_pc *pc, const char name[])
{
  double value = 0;

  (void)hsspc_get_statistic(pc->library, name, &value);
  return value;
}

static PetscErrorCode CreateKSP(hsspc_mpi_pc *pc)
{
  const PetscInt longest = PetscMin(CountOption(pc, "max_iterations"), LONGEST_RESTART), restart = CountOption(pc, "restart");
  const bool     minres = OptionIs(pc, "solver", "minres");
  const KSPType  on_left = minres ? KSPMINRES : OptionIs(pc, "solver", "cg") ? KSPCG : OptionIs(pc, "solver", "stationary") ? KSPRICHARDSON : NULL;

  PetscCall(KSPCreate(pc->comm, &pc->ksp));
  PetscCall(KSPSetPC(pc->ksp, pc->pc));
  PetscCall(KSPSetType(pc->ksp, on_left ? on_left : OptionIs(pc, "solver", "gmres") ? KSPGMRES : KSPFGMRES));
  PetscCall(KSPSetPCSide(pc->ksp, on_left ? PC_LEFT : PC_RIGHT));
  PetscCall(KSPSetNormType(pc->ksp, minres ? KSP_NORM_PRECONDITIONED : KSP_NORM_UNPRECONDITIONED));
  if (minres) PetscCall(KSPConvergedDefaultSetUIRNorm(pc->ksp));
  PetscCall(KSPSetInitialGuessNonzero(pc->ksp, PETSC_TRUE));
  PetscCall(KSPGMRESSetRestart(pc->ksp, restart ? PetscMin(restart, longest) : longest));
  return KSPRichardsonSetScale(pc->ksp, NumberOption(pc, "beta"));
}

/* Runs the KSP once, and gives the status that its own end calls for. */
static PetscErrorCode Iterate(hsspc_mpi_pc *pc, Progress *progress, int *status)
{
  const PetscReal    growth = DIVERGENCE * PetscMax(progress->first / progress->size, 1);
  KSPConvergedReason reason;
  PetscInt           steps;

  if (!pc->ksp) PetscCall(CreateKSP(pc));
  /* MINRES sees another norm, so it is asked for the reduction that is still to come, and some more. */
  const bool      minres = OptionIs(pc, "solver", "minres");
  const PetscReal rtol   = minres ? 0.3 * PetscMin(progress->target / progress->norm, 1) : NumberOption(pc, "rtol");
  PetscCall(KSPSetTolerances(pc->ksp, rtol, minres ? 0 : progress->target, growth, progress->most_steps - progress->steps));
  PetscCall(KSPSolve(pc->ksp, pc->in, pc->out));
  PetscCall(KSPGetConvergedReason(pc->ksp, &reason));
  PetscCall(KSPGetIterationNumber(pc->ksp, &steps));
  PetscCall(FindResidual(pc, progress->r, &progress->norm));
  progress->steps += steps;

  if (reason > 0) *status = HSSPC_SUCCESS;
  else if (StatusOfAdapter(pc)) *status = StatusOfAdapter(pc);
  else *status = reason == KSP_DIVERGED_ITS ? HSSPC_NOT_CONVERGED : reason == KSP_DIVERGED_DTOL ? HSSPC_DIVERGED : HSSPC_BREAKDOWN;
  /* One rank alone may have seen the PC fail. That may have been a set-up of a stronger recipe, so the next solve makes one. */
  int gravest[] = {*status, reason == KSP_DIVERGED_PC_FAILED};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, gravest, 2, MPI_INT, MPI_MAX, pc->comm));
  *status = gravest[0];
  if (gravest[1]) pc->ready = false;
  /* In PETSc 3.18, a NaN in the work vectors would spoil the next solve. */
  return *status ? KSPDestroy(&pc->ksp) : PETSC_SUCCESS;
}

/* The adapter lets a claim of convergence miss by a factor, and takes a net inflow out of the residual. */
static PetscErrorCode JudgeClaim(hsspc_mpi_pc *pc, Progress *progress, bool *holds)
{
  const double imbalance = Statistic(pc, "imbalance");
  /* The library's statistics are those of this x only if it has gone on from the KSP's, and then it has judged the rest. */
  const bool judged = PetscAbsReal(Statistic(pc, "residual") * progress->size - progress->norm) <= 1e-3 * progress->norm;

  *holds = true;
  if (progress->norm <= progress->target) return PETSC_SUCCESS;
  if (judged) progress->imbalance = imbalance;
  if (judged && OptionIs(pc, "imbalance", "project") && imbalance * progress->size >= 0.9 * progress->target) return PETSC_SUCCESS;
  return IsRounding(pc, progress->r, progress->target, holds);
}

static PetscErrorCode IterateToTarget(hsspc_mpi_pc *pc, Progress *progress, int *status)
{
  bool holds = progress->norm <= progress->target;

  while (progress->steps < progress->most_steps) {
    const PetscReal before = progress->steps ? progress->norm : PETSC_MAX_REAL;
    const PetscInt  steps  = progress->steps;

    PetscCall(Iterate(pc, progress, status));
    if (*status == HSSPC_INCONSISTENT) progress->imbalance = Statistic(pc, "imbalance");
    if (*status) return PETSC_SUCCESS;
    PetscCall(JudgeClaim(pc, progress, &holds));
    if (holds) break;
    *status = HSSPC_STAGNATED;
    if (progress->steps == steps || !(progress->norm < 0.5 * before)) return PETSC_SUCCESS;
  }
  *status = holds ? HSSPC_SUCCESS : HSSPC_NOT_CONVERGED;
  return PETSC_SUCCESS;
}

static void Explain(hsspc_mpi_pc *pc, int status)
{
  static const struct {
    int         status;
    const char *cause, *cure;
  } endings[] = {
    {HSSPC_NOT_CONVERGED, "reached its limit", "raise max_iterations or restart, or make the preconditioner stronger, as with inner=direct"},
    {HSSPC_DIVERGED, "diverged", "use solver=fgmres, which needs no convergent splitting, or change alpha"},
    {HSSPC_STAGNATED, "stagnated", "raise rtol if rounding allows no less; else raise restart, or check that a singular system is consistent"},
    {HSSPC_BREAKDOWN, "broke down", "use solver=fgmres, then raise alpha or use inner=direct"},
  };

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(endings); k++)
    if (endings[k].status == status)
      Refuse(pc, status, "the iteration %s at step %.0f, with a relative residual of %.2e (rtol is %g); %s", endings[k].cause, pc->solve.iterations,
             pc->solve.residual, NumberOption(pc, "rtol"), endings[k].cure);
  if (status) PassOnFailure(pc);
}

/* pc->in and pc->out hold b and x, times `scale`. */
static PetscErrorCode SolveScaled(hsspc_mpi_pc *pc, double scale, Progress *progress)
{
  int status = HSSPC_SUCCESS;

  PetscCall(VecNorm(pc->in, NORM_2, &progress->size));
  if (progress->size == 0) return VecSet(pc->out, 0);
  progress->target = PetscMax(NumberOption(pc, "rtol") * progress->size, NumberOption(pc, "absolute_tolerance") * scale);
  PetscCall(FindResidual(pc, progress->r, &progress->first));
  if (!isfinite(progress->first)) {
    /* The guess is worse than none. */
    PetscCall(VecSet(pc->out, 0));
    progress->first = progress->size;
  }
  progress->norm = progress->first;
  PetscCall(VecCopy(pc->out, progress->guess));
  PetscCall(IterateToTarget(pc, progress, &status));
  if (status && status != HSSPC_INCONSISTENT && !(progress->norm <= progress->first)) {
    PetscCall(VecCopy(progress->guess, pc->out));
    progress->norm = progress->first;
  }
  pc->solve.iterations = progress->steps;
  pc->solve.residual   = progress->norm / progress->size;
  pc->solve.imbalance  = progress->imbalance;
  Explain(pc, status);
  return PETSC_SUCCESS;
}

static bool CheckSolver(hsspc_mpi_pc *pc)
{
  return !OptionIs(pc, "solver", "gmres") || Statistic(pc, "varies") == 0 ||
         Refuse(pc, HSSPC_INVALID_OPTION, "an inner Krylov solve makes the preconditioner vary, which solver=gmres cannot follow; use solver=fgmres");
}

static PetscErrorCode Solve(hsspc_mpi_pc *pc, int64_t n, const double b[], double x[])
{
  Progress progress = {.most_steps = CountOption(pc, "max_iterations")};
  double   scale;

  if (!CheckLength(pc, n) || !CheckVector(pc, "b", b) || !CheckVector(pc, "the first guess x", x) || !Agree(pc)) return PETSC_SUCCESS;
  PetscCall(SetUp(pc));
  if (!pc->ready || !CheckSolver(pc) || !Agree(pc)) return PETSC_SUCCESS;

  const double start = MPI_Wtime();
  memset(&pc->solve, 0, sizeof pc->solve);
  PetscCall(CopyIn(b, pc->in));
  PetscCall(CopyIn(x, pc->out));
  PetscCall(FindSafeScale(pc->in, &scale));
  PetscCall(VecScale(pc->in, scale));
  PetscCall(VecScale(pc->out, scale));
  PetscCall(MatCreateVecs(pc->matrix.mat, &progress.guess, &progress.r));
  const PetscErrorCode error = SolveScaled(pc, scale, &progress);
  PetscCall(VecDestroy(&progress.guess));
  PetscCall(VecDestroy(&progress.r));
  PetscCall(error);
  PetscCall(VecScale(pc->out, 1 / scale));
  pc->solve.seconds = MPI_Wtime() - start;
  return CopyOut(pc->out, x);
}

int hsspc_mpi_solve(hsspc_mpi_pc *pc, int64_t n, const double *b, double *x)
{
  return COLLECTIVE(pc, Solve(pc, n, b, x));
}
