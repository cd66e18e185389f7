// The forms in which rows come.
#include "tests.h"

// Each entry comes as two parts, the second ones in reverse, counted from 1 in 64 bits.
static void test_duplicates(void) {
  Strip strip = flow(8, 1);
  int64_t *start = calloc(strip.n + 1, sizeof *start), *column = calloc(2 * strip.nnz, sizeof *column);
  double *value = zeros(2 * strip.nnz);
  hsspc_mpi_pc *pc = create_for(&strip, "");
  OK(hsspc_mpi_setup(pc));
  for (int pass = 0; pass < 2; pass++) {
    assemble_strip(&strip, 5 + pass, 1, value);
    for (int32_t i = 0; i <= strip.n; i++) start[i] = 2 * strip.row_start[i] + 1;
    for (int32_t i = 0; i < strip.n; i++) {
      for (int32_t k = strip.row_start[i]; k < strip.row_start[i + 1]; k++) {
        const int32_t early = strip.row_start[i] + k, late = 2 * strip.row_start[i + 1] - 1 - (k - strip.row_start[i]);
        column[early] = column[late] = strip.column[k] + 1;
        value[early] = 3 * strip.value[k], value[late] = -2 * strip.value[k];
      }
    }
    if (pass == 0) OK(hsspc_mpi_set_matrix_i64(pc, strip.n, 2 * strip.nnz, start, column, value, 1));
    else OK(hsspc_mpi_set_values(pc, 2 * strip.nnz, value));
    CHECK(solves(pc, &strip) && statistic(pc, "analyses") == 1);
  }
  hsspc_mpi_destroy(&pc);
  free(start), free(column), free(value);
  free_strip(&strip);
}

// The first rank, the last and then all but one have no rows, on one handle.
static void test_ranks_without_rows(const char *options) {
  hsspc_mpi_pc *pc = create_for(NULL, options);
  for (int layout = 0; layout < 3; layout++) {
    const int cells = 8 + layout, owners = layout == 2 || size == 1 ? 1 : size - 1;
    const int place = size > 1 && layout != 1 ? rank - 1 : rank;
    const bool owns = 0 <= place && place < owners;
    Strip strip = flow_between(cells, owns ? cells * place / owners : 0, owns ? cells * (place + 1) / owners : 0, 1);
    OK(owns ? set_strip(pc, &strip) : hsspc_mpi_set_matrix_i64(pc, 0, 0, NULL, NULL, NULL, 0));
    CHECK(solves(pc, &strip) && statistic(pc, "unknowns") == 3 * cells * cells);
    OK(hsspc_mpi_set_values(pc, strip.nnz, owns ? strip.value : NULL));
    OK(hsspc_mpi_setup(pc));
    OK(hsspc_mpi_apply(pc, strip.n, owns ? strip.rhs : NULL, owns ? strip.rhs : NULL));
    free_strip(&strip);
  }
  hsspc_mpi_destroy(&pc);
}

static void test_new_pattern_on_one_rank(void) {
  Strip strip = flow(8, 1);
  hsspc_mpi_pc *pc = create_for(&strip, "");
  CHECK(solves(pc, &strip));
  if (last) {
    // Pins the last pressure.
    strip.column[strip.nnz] = strip.first + strip.n - 1;
    strip.value[strip.nnz++] = 1;
    strip.row_start[strip.n]++;
  }
  OK(set_strip(pc, &strip));
  CHECK(solves(pc, &strip) && statistic(pc, "analyses") == 2 && statistic(pc, "null_vectors") == 0);
  hsspc_mpi_destroy(&pc);
  free_strip(&strip);
}

// The identity with a little coupling: no saddle point, and positive definite.
static void test_conjugate_gradients(void) {
  Strip strip = flow(6, 0);
  const int32_t total = 3 * 6 * 6;
  strip.nnz = 0;
  for (int32_t i = 0; i < strip.n; i++) {
    for (int32_t row = strip.first + i, j = row - (row > 0); j <= row + 1 && j < total; j++) {
      strip.column[strip.nnz] = j;
      strip.value[strip.nnz++] = j == row ? 2.1 : -1;
    }
    strip.row_start[i + 1] = strip.nnz;
  }
  hsspc_mpi_pc *pc = create_for(&strip, "solver=cg definite=true");
  CHECK(solves(pc, &strip) && statistic(pc, "pressures") == 0 && statistic(pc, "setups") == 1);
  hsspc_mpi_destroy(&pc);
  free_strip(&strip);
}

void test_matrices(void) {
  test_duplicates();
  test_ranks_without_rows("");
  test_ranks_without_rows("method=modified-hss-like inner=amg");
  test_new_pattern_on_one_rank();
  test_conjugate_gradients();
}
