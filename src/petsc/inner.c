#include "inner.h"
#include "blocks.h"
#include "defaults.h"

const char *const HSSBlockNames[HSS_BLOCKS] = {"velocity", "pressure", "skew", "system"};

struct HSSInner {
  PC_HSS          *hss;
  HSSInner        *next;
  HSSSolverRequest request; /* without its arrays */
  HSSBlockMatrix   block;
  KSP              ksp, adjoint; /* the second is made on demand, for solvers that have no transposed solve */
  Vec              b, x;
  HSSDemands       demands;
  PetscBool        varies, released;
  size_t           steps, entries;
};

static bool IsConfigured(void *context, int block)
{
  return ((PC_HSS *)context)->petsc_solves[block];
}

static PetscErrorCode SetUpKSP(HSSInner *inner, Mat mat, KSP *ksp)
{
  const PetscObject outer = (PetscObject)inner->hss->pc;
  char              prefix[2 * HSS_TEXT_BYTES];

  PetscFunctionBegin;
  if (!*ksp) {
    PetscCall(PetscSNPrintf(prefix, sizeof prefix, "%spc_hss_%s_", outer->prefix ? outer->prefix : "", HSSBlockNames[inner->request.block]));
    PetscCall(KSPCreate(inner->hss->comm, ksp));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, outer, 1));
    PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
    PetscCall(KSPSetOperators(*ksp, mat, mat));
  }
  PetscCall(HSSSetUpWithDefaults(*ksp, outer->options, &inner->request, inner->demands));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsFactorization(KSP ksp, PetscBool *factorization)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, factorization, PCLU, PCCHOLESKY, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the KSP up, and gives all ranks the gravest reason that any has. */
static PetscErrorCode Attempt(HSSInner *inner, PCFailedReason *reason)
{
  PC  pc;
  int gravest;

  PetscFunctionBegin;
  PetscCall(HSSAgree(inner->hss->comm, SetUpKSP(inner, inner->block.mat, &inner->ksp)));
  PetscCall(KSPGetPC(inner->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, reason));
  gravest = *reason == PC_SETUP_ERROR ? PC_FACTOR_OTHER : *reason;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &gravest, 1, MPI_INT, MPI_MAX, inner->hss->comm));
  *reason = (PCFailedReason)gravest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteReport(HSSInner *inner, PCFailedReason reason, HSSSolverReport *report)
{
  PC          pc;
  Mat         held = inner->block.mat;
  MatInfo     info;
  KSPType     method;
  KSPNormType norm;
  PCType      type;
  PetscBool   factorization;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(inner->ksp, &pc));
  PetscCall(KSPGetType(inner->ksp, &method));
  PetscCall(KSPGetNormType(inner->ksp, &norm));
  PetscCall(KSPGetOptionsPrefix(inner->ksp, &prefix));
  PetscCall(PCGetType(pc, &type));
  if (reason) {
    report->failed        = true;
    report->out_of_memory = reason == PC_FACTOR_OUTMEMORY;
    PetscCall(PetscSNPrintf(report->text, sizeof report->text, "PETSc's %s failed with %s; raise alpha, or choose another -%spc_type",
                            type, PCFailedReasons[reason], prefix));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const bool single     = !strcmp(method, KSPPREONLY) || !strcmp(method, "none");
  const bool stationary = norm == KSP_NORM_NONE && (!strcmp(method, KSPRICHARDSON) || !strcmp(method, KSPCHEBYSHEV));
  report->varies        = !single && !stationary;
  inner->varies         = (PetscBool)report->varies;
  PetscCall(PetscSNPrintf(report->text, sizeof report->text, "PETSc's %s%s%s (-%s)", single ? "" : method, single ? "" : " with ", type, prefix));

  /* Only a factorization tells its size, and MUMPS gives each rank that of the whole. */
  PetscMPIInt size = 1;
  PetscCall(IsFactorization(inner->ksp, &factorization));
  if (factorization) PetscCall(PCFactorGetMatrix(pc, &held));
  if (factorization) PetscCallMPI(MPI_Comm_size(inner->hss->comm, &size));
  PetscCall(MatHasOperation(held, MATOP_GETINFO, &factorization));
  PetscCall(MatGetInfo(factorization ? held : inner->block.mat, MAT_LOCAL, &info));
  report->entries = inner->entries = (size_t)PetscMax(info.nz_used / size, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(PC_HSS *hss, const HSSSolverRequest *request, HSSInner **solver, HSSSolverReport *report)
{
  HSSInner      *inner = *solver, **last = &hss->inner;
  PCFailedReason reason;
  PetscBool      factorization;

  PetscFunctionBegin;
  PetscCall(HSSSweepSolvers(hss, PETSC_FALSE));
  if (!inner) {
    PetscCall(PetscNew(&inner));
    inner->hss = hss;
    while (*last) last = &(*last)->next;
    *solver = *last = inner;
  }
  inner->request = *request;
  inner->steps   = 0;
  PetscCall(KSPDestroy(&inner->adjoint));
  if (inner->demands.transposes != hss->needs_transpose) PetscCall(KSPDestroy(&inner->ksp));
  inner->demands.transposes = hss->needs_transpose;
  PetscCall(HSSAgree(hss->comm, HSSFillBlockMatrix(hss->comm, request, &inner->block)));
  if (!inner->b) PetscCall(MatCreateVecs(inner->block.mat, &inner->x, &inner->b));
  PetscCall(Attempt(inner, &reason));
  PetscCall(IsFactorization(inner->ksp, &factorization));
  if (reason && factorization && !inner->demands.cautious) {
    inner->demands.cautious = PETSC_TRUE;
    PetscCall(KSPDestroy(&inner->ksp));
    PetscCall(Attempt(inner, &reason));
  }
  PetscCall(WriteReport(inner, reason, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NegateConstraints(const HSSInner *inner, Vec vector)
{
  const size_t n = inner->request.matrix.owned;
  PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArray(vector, &entry));
  for (size_t i = n - inner->request.constraints; i < n; i++) entry[i] = -entry[i];
  PetscCall(VecRestoreArray(vector, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BoomerAMG and flexible Krylov methods have no transposed solve, so they get a second KSP on the adjoint matrix. */
static PetscErrorCode SolveAdjoint(HSSInner *inner, KSP *used)
{
  PC        pc;
  Mat       adjoint;
  PetscBool transposes;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(inner->ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &transposes, PCLU, PCILU, PCASM, PCBJACOBI, PCJACOBI, PCREDUNDANT, PCGAMG, ""));
  if (transposes && !inner->varies) {
    PetscCall(VecConjugate(inner->b));
    PetscCall(KSPSolveTranspose(inner->ksp, inner->b, inner->x));
    PetscCall(VecConjugate(inner->x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!inner->adjoint) {
    PetscCall(MatHermitianTranspose(inner->block.mat, MAT_INITIAL_MATRIX, &adjoint));
    PetscCall(SetUpKSP(inner, adjoint, &inner->adjoint));
    PetscCall(MatDestroy(&adjoint));
  }
  *used = inner->adjoint;
  PetscCall(KSPSolve(inner->adjoint, inner->b, inner->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Let J negate the constraints. If JM is Hermitian, the adjoint of M is JMJ; and PETSc may hold JM in M's place. */
static PetscErrorCode Solve(HSSInner *inner, bool adjoint, const PetscScalar b[], PetscScalar x[])
{
  const bool         mirrored = adjoint && inner->request.hermitian;
  KSP                used     = inner->ksp;
  KSPConvergedReason reason;
  PetscScalar       *copy;
  PetscInt           steps;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(inner->b, &copy));
  if (inner->request.matrix.owned) PetscCall(PetscArraycpy(copy, b, inner->request.matrix.owned));
  PetscCall(VecRestoreArrayWrite(inner->b, &copy));
  if (mirrored != (bool)HSSIsSymmetric(&inner->request)) PetscCall(NegateConstraints(inner, inner->b));
  PetscCall(VecPlaceArray(inner->x, x));
  const PetscErrorCode error = adjoint && !mirrored ? SolveAdjoint(inner, &used) : KSPSolve(inner->ksp, inner->b, inner->x);
  if (mirrored && !error) PetscCall(NegateConstraints(inner, inner->x));
  PetscCall(VecResetArray(inner->x));
  PetscCall(error);
  /* A Krylov method that meets NaN stops at its last iterate, which would hide the failure. */
  PetscCall(KSPGetConvergedReason(used, &reason));
  for (size_t i = 0; reason == KSP_DIVERGED_NANORINF && i < inner->request.matrix.owned; i++) x[i] = NAN;
  PetscCall(KSPGetIterationNumber(used, &steps));
  if (inner->varies) inner->steps += (size_t)steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int PrepareForLibrary(void *context, const HSSSolverRequest *request, void **solver, HSSSolverReport *report)
{
  PC_HSS *hss = context;

  if (!hss->callback_error) hss->callback_error = HSSWithoutTraps(Prepare(hss, request, (HSSInner **)solver, report));
  return (int)hss->callback_error;
}

static int SolveForLibrary(void *solver, bool adjoint, const void *b, void *x)
{
  return (int)HSSWithoutTraps(Solve(solver, adjoint, b, x));
}

static size_t Steps(void *solver)
{
  return ((HSSInner *)solver)->steps;
}

static void Release(void *solver)
{
  ((HSSInner *)solver)->released = PETSC_TRUE;
}

void HSSOfferSolvers(HSSSolvers *callbacks)
{
  callbacks->factorizes = HSSHasParallelFactorization();

  callbacks->is_configured = IsConfigured;
  callbacks->prepare       = PrepareForLibrary;
  callbacks->solve         = SolveForLibrary;
  callbacks->steps         = Steps;
  callbacks->release       = Release;
}

PetscErrorCode HSSSweepSolvers(PC_HSS *hss, PetscBool all)
{
  PetscFunctionBegin;
  for (HSSInner **link = &hss->inner, *inner; (inner = *link);) {
    PetscBool unused = all;

    if (!all) PetscCall(HSSEverywhere(hss->comm, inner->released, &unused));
    if (!unused) {
      link = &inner->next;
      continue;
    }
    *link = inner->next;
    PetscCall(KSPDestroy(&inner->ksp));
    PetscCall(KSPDestroy(&inner->adjoint));
    PetscCall(VecDestroy(&inner->b));
    PetscCall(VecDestroy(&inner->x));
    PetscCall(HSSDestroyBlockMatrix(&inner->block));
    PetscCall(PetscFree(inner));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSViewSolvers(PC_HSS *hss, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (HSSInner *inner = hss->inner; inner && hss->ready; inner = inner->next) PetscCall(KSPView(inner->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t HSSSolverEntries(const PC_HSS *hss)
{
  size_t entries = 0;

  for (const HSSInner *inner = hss->inner; inner; inner = inner->next) entries += inner->entries;
  return entries;
}
