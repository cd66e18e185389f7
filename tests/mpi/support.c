#include "tests.h"

MPI_Comm comm = MPI_COMM_NULL;
int rank, size, failures;
bool last;

void take_part_in(MPI_Comm ranks) {
  comm = ranks;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  last = rank == size - 1;
}

void check(bool holds, const char *claim, const char *file, int line) {
  if (holds) return;
  failures++;
  printf("%s:%d: rank %d: %s\n", file, line, rank, claim);
  fflush(stdout);
}

void expect(hsspc_mpi_pc *const *pc, int status, int wanted, const char *words, const char *file, int line) {
  const char *message = hsspc_mpi_last_error(*pc);
  char first[2048], claim[4096];
  snprintf(first, sizeof first, "%s", message);
  if (comm != MPI_COMM_NULL) MPI_Bcast(first, sizeof first, MPI_CHAR, 0, comm);
  snprintf(claim, sizeof claim, "wanted %d \"%s\", got %d \"%s\"", wanted, words, status, message);
  check(status == wanted && strstr(message, words) && (!*pc || !status == !*message), claim, file, line);
  check(strcmp(first, message) == 0, "the first rank has another message", file, line);
}

double *zeros(size_t count) {
  double *array = calloc(count + 1, sizeof *array);
  if (!array) abort();
  return array;
}

Strip flow_between(int cells, int first_line, int end_line, double wind) {
  Strip strip = make_strip(cells, first_line, end_line);
  double *rest = zeros(strip.n);
  assemble_strip(&strip, wind, 0.1, rest);
  free(rest);
  return strip;
}

Strip flow(int cells, double wind) { return flow_between(cells, cells * rank / size, cells * (rank + 1) / size, wind); }

int set_strip(hsspc_mpi_pc *pc, const Strip *strip) {
  return hsspc_mpi_set_matrix(pc, strip->n, strip->nnz, strip->row_start, strip->column, strip->value, 0);
}

hsspc_mpi_pc *create_for(const Strip *strip, const char *options) {
  hsspc_mpi_pc *pc;
  OK(hsspc_mpi_create(comm, &pc));
  OK(hsspc_mpi_set_options(pc, options));
  if (strip) OK(set_strip(pc, strip));
  return pc;
}

double statistic(hsspc_mpi_pc *pc, const char *name) {
  double value = NAN;
  CHECK(hsspc_mpi_get_statistic(pc, name, &value) == HSSPC_SUCCESS);
  return value;
}

bool view_says(hsspc_mpi_pc *pc, const char *words) {
  const char *text = "";
  CHECK(hsspc_mpi_view(pc, &text) == HSSPC_SUCCESS);
  return strstr(text, words);
}

double dot(int32_t n, const double *x, const double *y) {
  double sum = 0;
  for (int32_t i = 0; i < n; i++) sum += x[i] * y[i];
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, comm);
  return sum;
}

double residual_of(const Strip *strip, const double *x) {
  const int total = 3 * strip->cells * strip->cells;
  double *whole = zeros(total), *r = zeros(strip->n);
  memcpy(whole + strip->first, x, strip->n * sizeof *x);
  MPI_Allreduce(MPI_IN_PLACE, whole, total, MPI_DOUBLE, MPI_SUM, comm);
  for (int32_t i = 0; i < strip->n; i++) {
    r[i] = strip->rhs[i];
    for (int32_t k = strip->row_start[i]; k < strip->row_start[i + 1]; k++)
      r[i] -= strip->value[k] * whole[strip->column[k]];
  }
  const double residual = sqrt(dot(strip->n, r, r) / dot(strip->n, strip->rhs, strip->rhs));
  free(whole);
  free(r);
  return residual;
}

bool solves(hsspc_mpi_pc *pc, const Strip *strip) {
  double *x = zeros(strip->n);
  OK(hsspc_mpi_solve(pc, strip->n, strip->rhs, x));
  const bool solved = residual_of(strip, x) <= 1.001e-8;
  free(x);
  return solved;
}
