// A program that knows nothing of PETSc, with signal handlers, traps and an MPI of its own.
#define _GNU_SOURCE
#include <fenv.h>
#include <signal.h>

#include "tests.h"

static const int signals[] = {SIGSEGV, SIGFPE, SIGTERM, SIGPIPE, SIGBUS, SIGHUP};
static const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;

static void die(int number) {
  fprintf(stderr, "rank %d got signal %d\n", rank, number);
  _Exit(EXIT_FAILURE);
}

static bool errors_are_fatal(MPI_Comm of) {
  MPI_Errhandler handler;
  MPI_Comm_get_errhandler(of, &handler);
  const bool fatal = handler == MPI_ERRORS_ARE_FATAL;
  MPI_Errhandler_free(&handler);
  return fatal;
}

static void check_program_is_untouched(const char *options) {
  struct sigaction action;
  for (size_t k = 0; k < COUNT(signals); k++) CHECK(!sigaction(signals[k], NULL, &action) && action.sa_handler == die);
  CHECK(fegetexcept() == traps && fegetround() == FE_UPWARD);
  CHECK(errors_are_fatal(MPI_COMM_WORLD) && errors_are_fatal(MPI_COMM_SELF));
  CHECK(strcmp(getenv("PETSC_OPTIONS"), options) == 0);
}

// The first handles are made without the last rank, and so is the start of PETSc. It stops with each last handle.
static void test_some_ranks_alone(void) {
  const char *options = "-help -log_view -options_left -ksp_max_it 0 -pc_hss_velocity_ksp_view -unused";
  MPI_Comm part;
  setenv("PETSC_OPTIONS", options, 1);
  for (size_t k = 0; k < COUNT(signals); k++) signal(signals[k], die);
  feenableexcept(traps);
  fesetround(FE_UPWARD);

  MPI_Comm_split(MPI_COMM_WORLD, last && size > 1 ? MPI_UNDEFINED : 0, rank, &part);
  for (int round = 0; round < 2 && part != MPI_COMM_NULL; round++) {
    take_part_in(part);
    Strip strip = flow(8, 1);
    hsspc_mpi_pc *pc = create_for(&strip, "method=modified-hss-like inner=amg");
    CHECK(solves(pc, &strip));
    check_program_is_untouched(options);
    CHECK(hsspc_mpi_destroy(&pc) == HSSPC_SUCCESS && !pc);
    free_strip(&strip);
  }
  if (part != MPI_COMM_NULL) MPI_Comm_free(&part);
  take_part_in(MPI_COMM_WORLD);
  check_program_is_untouched(options);
  fesetround(FE_TONEAREST);
}

// The handle has a copy of the communicator, so the program may free its own, and gets none of our messages.
static hsspc_mpi_pc *test_communicators(void) {
  hsspc_mpi_pc *pc;
  MPI_Comm reversed;
  MPI_Request request;
  int received, arrived;
  EXPECT(hsspc_mpi_create(MPI_COMM_NULL, &pc), HSSPC_INVALID_INPUT, "MPI_COMM_NULL");
  EXPECT(hsspc_mpi_create(comm, last ? NULL : &pc), HSSPC_INVALID_INPUT, "pc is NULL");
  CHECK(!pc);

  MPI_Comm_split(MPI_COMM_WORLD, 0, -rank, &reversed);
  take_part_in(reversed);
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, reversed, &request);
  Strip strip = flow(6, 1);
  pc = create_for(&strip, "");
  CHECK(solves(pc, &strip));
  MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
  CHECK(!arrived);
  MPI_Cancel(&request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  MPI_Comm_free(&reversed);
  take_part_in(MPI_COMM_WORLD);
  OK(hsspc_mpi_set_values(pc, strip.nnz, strip.value));
  OK(hsspc_mpi_setup(pc));
  free_strip(&strip);
  return pc;
}

int main(int argc, char **argv) {
  hsspc_mpi_pc *pc, *outliving;
  EXPECT(hsspc_mpi_create(MPI_COMM_WORLD, &pc), HSSPC_OUT_OF_ORDER, "call MPI_Init");
  MPI_Init(&argc, &argv);
  take_part_in(MPI_COMM_WORLD);

  test_some_ranks_alone();
  outliving = test_communicators();
  test_solves();
  test_matrices();
  test_declarations();
  test_bad_input();

  fedisableexcept(traps);
  MPI_Finalize();
  comm = MPI_COMM_NULL;
  EXPECT(hsspc_mpi_create(MPI_COMM_WORLD, &pc), HSSPC_OUT_OF_ORDER, "MPI has been finalised");
  pc = outliving;
  EXPECT(hsspc_mpi_setup(pc), HSSPC_OUT_OF_ORDER, "has been finalised");
  CHECK(hsspc_mpi_destroy(&pc) == HSSPC_SUCCESS && !pc);
  return failures != 0;
}
