// Each declaration must reach the set-up, and go again.
#include <unistd.h>

#include "tests.h"

enum { CELLS = 8, MOST = 3 * CELLS * CELLS };

static char folder[32];

// The saved system shows what the view does not.
static bool has_saved(const char *name) {
  char path[100];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  int exists = access(path, F_OK) == 0;
  MPI_Bcast(&exists, 1, MPI_INT, 0, comm);
  return exists;
}

static void test_fields(hsspc_mpi_pc *pc, const Strip *strip) {
  int32_t index[MOST], label[MOST];
  int64_t wide[MOST];
  const int32_t count = strip->n / 3;
  for (int32_t k = 0; k < count; k++) index[k] = strip->first + strip->n - 1 - 3 * k, wide[k] = index[k] + 1;
  // Three components, which nothing would infer.
  for (int32_t i = 0; i < strip->n; i++) label[i] = i % 6 == 0 ? 7 : i % 3 == 1;

  OK(hsspc_mpi_set_components(pc, strip->n, label, 0));
  EXPECT(hsspc_mpi_setup(pc), HSSPC_OUT_OF_ORDER, "call hsspc_mpi_set_pressure too");
  OK(hsspc_mpi_set_pressure(pc, count, index, 0));
  CHECK(solves(pc, strip) && statistic(pc, "pressures") == CELLS * CELLS && view_says(pc, "components: 3"));
  const double setups = statistic(pc, "setups");
  OK(hsspc_mpi_set_pressure_i64(pc, count, wide, 1));
  CHECK(solves(pc, strip) && statistic(pc, "setups") == setups);
  OK(hsspc_mpi_set_components_i64(pc, 0, NULL, 0));
  CHECK(solves(pc, strip) && view_says(pc, "components: 2") && view_says(pc, ", declared"));
  OK(hsspc_mpi_clear_pressure(pc));
  CHECK(solves(pc, strip) && view_says(pc, "pressures, detected"));
  OK(hsspc_mpi_set_options(pc, "block_size=3 constraints=7"));
  EXPECT(hsspc_mpi_setup(pc), HSSPC_INVALID_OPTION, "constraints lists '7'");
  OK(hsspc_mpi_set_option(pc, "constraints", "2"));
  CHECK(solves(pc, strip) && view_says(pc, "2 (64 constraints), declared"));
}

static void test_vectors(hsspc_mpi_pc *pc, const Strip *strip) {
  static double vectors[3 * MOST], points[2 * MOST];
  const int32_t n = strip->n;
  // Twice the constant pressure, of which one must be left out.
  for (int32_t i = 0; i < 2 * n; i++) vectors[i] = i % 3 == 2 ? 5 : 0;
  OK(hsspc_mpi_set_null_space(pc, n, 2, vectors));
  CHECK(solves(pc, strip) && statistic(pc, "null_vectors") == 1 && view_says(pc, "1 of 1 declared vectors"));
  // A vector that is none must not keep the solve from its solution.
  for (int32_t i = 0; i < n; i++) vectors[i] = i % 3 == 0;
  OK(hsspc_mpi_set_null_space(pc, n, 1, vectors));
  CHECK(solves(pc, strip) && view_says(pc, "0 of 1 declared vectors"));
  OK(hsspc_mpi_set_null_space(pc, 0, 0, NULL));
  CHECK(solves(pc, strip) && !view_says(pc, "declared vectors"));

  for (int32_t i = 0; i < n; i++) {
    const int cell = (strip->first + i) / 3, part = i % 3;
    if (part < 2) points[i / 3 * 2 + part] = part == 0 ? cell % CELLS : cell / CELLS;
    vectors[i] = part == 0, vectors[n + i] = part == 1;
    vectors[2 * n + i] = part == 0 ? cell / CELLS : part == 1 ? -cell % CELLS : 0;
  }
  OK(hsspc_mpi_set_near_null_space(pc, n, 3, vectors));
  CHECK(solves(pc, strip) && has_saved("near-null-space.mtx"));
  OK(hsspc_mpi_set_near_null_space(pc, n, 0, NULL));
  CHECK(solves(pc, strip) && !has_saved("near-null-space.mtx"));
  OK(hsspc_mpi_set_coordinates(pc, 2, n / 3, points));
  CHECK(solves(pc, strip) && has_saved("coordinates.mtx"));
  OK(hsspc_mpi_set_coordinates(pc, 2, 0, NULL));
  CHECK(solves(pc, strip) && !has_saved("coordinates.mtx"));
}

static void test_auxiliary(hsspc_mpi_pc *pc, const Strip *strip) {
  int32_t start[MOST + 1], column[MOST];
  double value[MOST];
  const int32_t count = strip->n / 3;
  for (int32_t k = 0; k <= count; k++) start[k] = k, column[k] = strip->first / 3 + k, value[k] = 1;

  OK(hsspc_mpi_set_option(pc, "schur", "given"));
  EXPECT(hsspc_mpi_setup(pc), HSSPC_INVALID_OPTION, "schur=given needs");
  OK(hsspc_mpi_set_auxiliary(pc, "schur", count - last, count - last, start, column, value, 0));
  EXPECT(hsspc_mpi_setup(pc), HSSPC_INVALID_INPUT, "rows but needs");
  OK(hsspc_mpi_set_auxiliary(pc, "schur", count, count, start, column, value, 0));
  CHECK(solves(pc, strip));
  value[0] = last ? -1 : 1;
  EXPECT(hsspc_mpi_set_auxiliary(pc, "schur", count, count, start, column, value, 0), HSSPC_INVALID_INPUT,
         "the schur matrix: row");
  CHECK(solves(pc, strip));
  OK(hsspc_mpi_clear_auxiliary(pc, "schur"));
  EXPECT(hsspc_mpi_setup(pc), HSSPC_INVALID_OPTION, "schur=given needs");

  // Other sizes drop what was declared.
  Strip larger = flow(CELLS + 1, 1);
  value[0] = 1;
  OK(hsspc_mpi_set_auxiliary(pc, "schur", count, count, start, column, value, 0));
  OK(hsspc_mpi_set_pressure(pc, 0, NULL, 0));
  OK(set_strip(pc, &larger));
  EXPECT(hsspc_mpi_setup(pc), HSSPC_INVALID_OPTION, "schur=given needs");
  OK(hsspc_mpi_set_option(pc, "schur", "auto"));
  CHECK(solves(pc, &larger) && statistic(pc, "pressures") == (CELLS + 1) * (CELLS + 1));
  free_strip(&larger);
}

void test_declarations(void) {
  Strip strip = flow(CELLS, 1);
  snprintf(folder, sizeof folder, "saved_on_%d", size);
  setenv("HSSPC_SAVE", folder, 1);
  hsspc_mpi_pc *pc = create_for(&strip, "method=modified-hss-like inner=amg");
  unsetenv("HSSPC_SAVE");
  test_fields(pc, &strip);
  CHECK(has_saved("b.mtx"));
  test_vectors(pc, &strip);
  test_auxiliary(pc, &strip);
  hsspc_mpi_destroy(&pc);
  free_strip(&strip);
}
