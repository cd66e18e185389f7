// A time loop on any number of ranks, without PETSc in sight:   mpiexec -n 3 mpi_cavity ["inner=amg rtol=1e-9"]
#include <hsspc_mpi.h>
#include <stdio.h>

#include "strip.h"

// All ranks get the same status from each call, so all of them leave the loop together.
static int march(hsspc_mpi_pc *pc, int rank, Strip *strip, double *x) {
  int status = HSSPC_SUCCESS;
  for (int step = 1; step <= 3 && !status; step++) {
    assemble_strip(strip, 10, 0.01 * step, x);
    // The pressures and their free constant are found from the matrix. Later steps reuse the first one's analysis.
    if (step == 1)
      status = hsspc_mpi_set_matrix(pc, strip->n, strip->nnz, strip->row_start, strip->column, strip->value, 0);
    else
      status = hsspc_mpi_set_values(pc, strip->nnz, strip->value);
    if (!status) status = hsspc_mpi_solve(pc, strip->n, strip->rhs, x);

    double iterations;
    if (!status) status = hsspc_mpi_get_statistic(pc, "iterations", &iterations);
    if (!status && rank == 0) printf("step %d took %g iterations\n", step, iterations);
  }
  return status;
}

int main(int argc, char **argv) {
  const int cells = 32;
  int rank, size;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  Strip strip = make_strip(cells, cells * rank / size, cells * (rank + 1) / size);
  double *x = calloc(strip.n + 1, sizeof *x), energy = 0;
  if (!x) abort();

  hsspc_mpi_pc *pc;
  int status = hsspc_mpi_create(MPI_COMM_WORLD, &pc);
  if (!status && argc > 1) status = hsspc_mpi_set_options(pc, argv[1]);
  if (!status) status = march(pc, rank, &strip, x);
  if (status && rank == 0) fprintf(stderr, "%s: %s\n", hsspc_status_name(status), hsspc_mpi_last_error(pc));
  hsspc_mpi_destroy(&pc);

  for (int32_t i = 0; i < strip.n; i += 3) energy += (x[i] * x[i] + x[i + 1] * x[i + 1]) / (2 * cells * cells);
  MPI_Allreduce(MPI_IN_PLACE, &energy, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  if (!status && rank == 0) printf("kinetic energy %.6f\n", energy);
  free(x);
  free_strip(&strip);
  MPI_Finalize();
  return status ? EXIT_FAILURE : EXIT_SUCCESS;
}
