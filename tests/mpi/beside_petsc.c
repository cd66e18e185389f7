// A program that runs PETSc itself, after and around handles of ours. It also knows what kind of PETSc this is.
#include <petscksp.h>

#include "tests.h"

static int handled;

static PetscErrorCode count_error(MPI_Comm on, int line, const char *function, const char *file, PetscErrorCode error,
                                  PetscErrorType type, const char *message, void *context) {
  (void)on, (void)line, (void)function, (void)file, (void)type, (void)message, (void)context;
  handled++;
  return error;
}

static void test_too_many_rows(hsspc_mpi_pc *pc) {
  const int32_t start[] = {0};
  if (size == 1 || sizeof(PetscInt) > sizeof(int32_t)) return;
  EXPECT(hsspc_mpi_set_matrix(pc, INT32_MAX - 1, 0, start, NULL, NULL, 0), HSSPC_INVALID_INPUT, "--with-64-bit-indices");
}

static void start_petsc(void) {
  static char *words[] = {"beside_petsc", "-ksp_max_it", "0", "-pc_hss_velocity_pc_type", "nonsense", "-fp_trap",
                          "-malloc_debug", "-malloc_dump", "-options_left", "0", NULL};
  char **arguments = words;
  int count = COUNT(words) - 1, ranks;
  CHECK(!PetscInitialize(&count, &arguments, NULL, NULL));
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  CHECK(ranks == size);
}

static void test_within_petsc(const Strip *strip) {
  PetscInt steps = -1;
  PetscBool used = PETSC_TRUE;
  PetscErrorCode (*const printer)(FILE *, const char[], va_list) = PetscVFPrintf;
  Vec vector;
  start_petsc();
  CHECK(!PetscPushErrorHandler(count_error, NULL));
  hsspc_mpi_pc *pc = create_for(strip, "method=hss alpha=0");
  EXPECT(hsspc_mpi_setup(pc), HSSPC_INVALID_OPTION, "divides by");
  OK(hsspc_mpi_set_options(pc, "method=modified-hss-like alpha=auto inner=amg"));
  CHECK(solves(pc, strip));
  CHECK(hsspc_mpi_destroy(&pc) == HSSPC_SUCCESS && PetscInitializeCalled && handled == 0);

  CHECK(!PetscOptionsUsed(NULL, "ksp_max_it", &used) && !used);
  CHECK(!PetscOptionsGetInt(NULL, NULL, "-ksp_max_it", &steps, NULL) && steps == 0);
  CHECK(PetscVFPrintf == printer);
  CHECK(!VecCreate(PETSC_COMM_SELF, &vector) && VecSetType(vector, "nonsense") && handled > 0 && !VecDestroy(&vector));
  CHECK(!PetscPopErrorHandler());
  // -malloc_dump prints what the handle has left behind.
  CHECK(!PetscFinalize());
}

static PetscErrorCode (*allocate)(size_t, PetscBool, int, const char[], const char[], void **);

static PetscErrorCode fail_once(size_t bytes, PetscBool clear, int line, const char function[], const char file[], void **result) {
  if (bytes < sizeof(double[64])) return allocate(bytes, clear, line, function, file, result);
  PetscTrMalloc = allocate;
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "no vector today");
}

// An error of PETSc becomes a status. Then the program ends PETSc before the handle.
static void test_failing_petsc(const Strip *strip) {
  CHECK(!PetscInitializeNoArguments());
  hsspc_mpi_pc *pc = create_for(strip, "method=modified-hss-like inner=amg");
  double *x = zeros(strip->n);
  CHECK(solves(pc, strip));
  allocate = PetscTrMalloc;
  PetscTrMalloc = fail_once;
  EXPECT(hsspc_mpi_solve(pc, strip->n, strip->rhs, x), HSSPC_INTERNAL_ERROR, "no vector today");
  free(x);
  CHECK(solves(pc, strip));
  CHECK(!PetscFinalize());
  EXPECT(hsspc_mpi_setup(pc), HSSPC_OUT_OF_ORDER, "PetscFinalize last");
  CHECK(hsspc_mpi_destroy(&pc) == HSSPC_SUCCESS && !pc);
}

int main(int argc, char **argv) {
  hsspc_mpi_pc *pc;
  MPI_Init(&argc, &argv);
  take_part_in(MPI_COMM_WORLD);
  Strip strip = flow(8, 1);
  if (PetscDefined(USE_COMPLEX)) {
    EXPECT(hsspc_mpi_create(comm, &pc), HSSPC_INTERNAL_ERROR, "of a real PETSc");
  } else {
    pc = create_for(&strip, "");
    test_too_many_rows(pc);
    CHECK(solves(pc, &strip));
    CHECK(hsspc_mpi_destroy(&pc) == HSSPC_SUCCESS && !PetscInitializeCalled);
    test_within_petsc(&strip);
    test_failing_petsc(&strip);
    pc = create_for(&strip, "");
    CHECK(solves(pc, &strip));
  }
  free_strip(&strip);
  MPI_Finalize();
  CHECK(!PetscInitializeCalled && hsspc_mpi_destroy(&pc) == HSSPC_SUCCESS);
  return failures != 0;
}
