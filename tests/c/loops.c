// New values alone, several right-hand sides in one call, and the memory of a loop of solves.
#define _GNU_SOURCE
#include <complex.h>

#include "check.h"
#include "heap.h"

// The system [2 0 1; 0 4 1; -1 -1 0], whose solution is all ones.
static const int32_t row_start[] = {0, 2, 4, 6}, column[] = {0, 2, 1, 2, 0, 1};
static const double value[] = {2, 1, 4, 1, -1, -1}, rhs[] = {3, 5, -2}, other[] = {9, 8, 7, 6, 5, 4, 3};

static int are_all(const double x[3], double wanted) {
  return fabs(x[0] - wanted) + fabs(x[1] - wanted) + fabs(x[2] - wanted) < 1e-6;
}

static int solution_is_ones(hsspc_pc *pc, const double b[3]) {
  double x[3] = {0};
  OK(hsspc_solve(pc, 3, b, x));
  return are_all(x, 1);
}

static void values_in_each_layout(hsspc_pc *pc) {
  OK(hsspc_set_matrix(pc, 3, 6, row_start, column, other, 0));
  const size_t before = heap.calls;
  OK(hsspc_set_values(pc, 6, value));
  CHECK(heap.calls == before && solution_is_ones(pc, rhs));

  OK(hsspc_set_matrix_i64(pc, 3, 7, (int64_t[]){1, 4, 6, 8}, (int64_t[]){1, 3, 1, 3, 2, 2, 1}, other, 1));
  OK(hsspc_set_values(pc, 7, (double[]){0.5, 1, 1.5, 1, 4, -1, -1}));
  CHECK(solution_is_ones(pc, rhs));

  OK(hsspc_set_matrix_csc(pc, 3, 6, row_start, column, other, 0));
  OK(hsspc_set_values(pc, 6, (double[]){2, -1, 4, -1, 1, 1}));
  CHECK(solution_is_ones(pc, rhs));

  OK(hsspc_set_option(pc, "storage", "symmetric"));
  OK(hsspc_set_matrix_coo(pc, 3, 4, (int32_t[]){2, 0, 1, 2}, (int32_t[]){1, 0, 1, 0}, other, 0));
  OK(hsspc_set_values(pc, 4, (double[]){1, 2, 4, 1}));
  CHECK(solution_is_ones(pc, (double[]){3, 5, 2}));
  OK(hsspc_set_option(pc, "storage", "general"));
}

static void refused_values(hsspc_pc *pc) {
  EXPECT(hsspc_set_values(pc, 6, value), HSSPC_OUT_OF_ORDER, "call set_matrix first");
  OK(hsspc_set_matrix_coo(pc, 3, 7, (int32_t[]){3, 1, 2, 1, 3, 2, 1}, (int32_t[]){2, 1, 3, 3, 1, 2, 1},
                          (double[]){-1, 0.5, 1, 1, -1, 4, 1.5}, 1));
  CHECK(solution_is_ones(pc, rhs));
  EXPECT(hsspc_set_values(pc, 6, value), HSSPC_INVALID_INPUT, "there are 6 values but the latest matrix came with 7");
  EXPECT(hsspc_set_values(pc, 7, NULL), HSSPC_INVALID_INPUT, "value is NULL");
  EXPECT(hsspc_set_values(pc, -1, value), HSSPC_INVALID_INPUT, "nnz is -1");
  EXPECT(hsspc_set_values(pc, 7, (double[]){1, 1, 1, 1, NAN, 1, 1}), HSSPC_INVALID_INPUT, "NaN in row 3, column 1");
  EXPECT(hsspc_set_values(pc, 7, (double[]){1, 1e308, 1, 1, 1, 1, 1e308}), HSSPC_INVALID_INPUT, "infinity in row 1");
  EXPECT(hsspc_set_values_complex(pc, 7, (hsspc_complex[7]){0}), HSSPC_INVALID_INPUT, "holds a real matrix");
  CHECK(solution_is_ones(pc, rhs) && statistic(pc, "setups") == 1);

  const int32_t a_start[] = {0, 1, 2}, b_start[] = {0, 2}, both[] = {0, 1};
  OK(hsspc_set_blocks(pc, 2, 1, 2, a_start, both, other, 2, b_start, both, other, 0, NULL, NULL, NULL, 0));
  EXPECT(hsspc_set_values(pc, 6, value), HSSPC_OUT_OF_ORDER, "call set_blocks again");
}

static int stop(void *calls, int64_t step, double residual) {
  (void)step, (void)residual;
  return ++*(int *)calls;
}

static void several_columns(hsspc_pc *pc) {
  double b[] = {3, 5, -2, NAN, 6, 10, -4}, x[] = {0, 0, 0, 7, 7, 0, 0, 0};
  int calls = 0;
  OK(hsspc_set_matrix(pc, 3, 6, row_start, column, value, 0));
  OK(hsspc_solve_many(pc, 3, 0, NULL, 3, NULL, 3));
  EXPECT(hsspc_solve_many(pc, 3, 2, b, 2, x, 5), HSSPC_INVALID_INPUT, "ldb is 2 but n is 3");
  EXPECT(hsspc_solve_many(pc, 3, 2, b, 4, x, INT64_MAX), HSSPC_INVALID_INPUT, "x cannot hold");
  EXPECT(hsspc_solve_many(pc, 3, -1, b, 4, x, 5), HSSPC_INVALID_INPUT, "count is -1");
  EXPECT(hsspc_solve_many(pc, 3, 2, b, 3, x, 5), HSSPC_INVALID_INPUT, "column 1: b holds NaN in row 0");
  OK(hsspc_set_monitor(pc, stop, &calls));
  EXPECT(hsspc_solve_many(pc, 3, 2, b, 4, x, 5), HSSPC_STOPPED, "column 0: ");
  CHECK(calls == 1 && are_all(x, 0));
  OK(hsspc_set_monitor(pc, NULL, NULL));
  OK(hsspc_solve_many(pc, 3, 2, b, 4, x, 5));
  CHECK(are_all(x, 1) && are_all(x + 5, 2) && x[3] == 7 && x[4] == 7 && statistic(pc, "iterations") >= 2);
  OK(hsspc_solve_many(pc, 3, 2, b, 4, b, 4));
  CHECK(are_all(b, 1) && are_all(b + 4, 2));

  hsspc_complex z[6] = {0};
  OK(hsspc_set_matrix_complex(pc, 3, 6, row_start, column, (hsspc_complex[]){9, 8, 7, 6, 5, I}, 0));
  OK(hsspc_set_values_complex(pc, 6, (hsspc_complex[]){2, 1, 4, 1, -1, -1}));
  OK(hsspc_solve_many_complex(pc, 3, 2, (hsspc_complex[]){3, 5, -2, 3 * I, 5 * I, -2 * I}, 3, z, 3));
  CHECK(cabs(z[2] - 1) + cabs(z[5] - I) < 1e-6);
}

static void a_loop_has_flat_memory(hsspc_pc *pc) {
  size_t early = 0;
  double first_steps = 0, steps = 0;
  OK(hsspc_set_option(pc, "inner", "amg"));
  for (int k = 0; k < 200; k++) {
    System system = assemble((Flow){.cells = 12, .viscosity = 0.1, .wind = sin(0.02 * k), .reaction = 1});
    OK(k ? hsspc_set_values(pc, system.nnz, system.value) : set_system(pc, &system));
    CHECK(solves(pc, &system));
    release(&system);
    steps += statistic(pc, "iterations");
    if (k == 0) first_steps = steps;
    // A change of the recipe frees the spare arrays for a step.
    if (k <= 30 && heap.held > early) early = heap.held;
  }
  CHECK(heap.held <= early + early / 50 && statistic(pc, "analyses") == 1 && steps < 100 * first_steps);
}

// The third refresh asks for nothing as large as the matrix's values, and the eighth not for a flag for each unknown.
static void a_refresh_stays_in_its_arrays(hsspc_pc *pc) {
  static const char *const recipes[][2] = {{"shift", "amg"},
                                           {"shift", "incomplete"},
                                           {"shift", "direct"},
                                           {"modified-hss-like", "amg"},
                                           {"modified-hss-like", "incomplete"},
                                           {"hss", "direct"}};
  for (size_t recipe = 0; recipe < COUNT(recipes); recipe++) {
    OK(hsspc_set_option(pc, "method", recipes[recipe][0]));
    OK(hsspc_set_option(pc, "inner", recipes[recipe][1]));
    for (int k = 0; k < 12; k++) {
      System system = assemble((Flow){.cells = 64, .viscosity = 0.1, .wind = 1 + 0.002 * k, .reaction = 1});
      OK(k ? hsspc_set_values(pc, system.nnz, system.value) : set_system(pc, &system));
      heap.large = k > 7 ? (size_t)system.n : 7 * (size_t)system.nnz;
      heap.countdown = k > 2;
      OK(hsspc_setup(pc));
      CHECK(heap.countdown == (k > 2));
      heap.countdown = 0;
      if (k == 11) CHECK(solves(pc, &system));
      release(&system);
    }
  }
}

int main(void) {
  void (*const tests[])(hsspc_pc *) = {values_in_each_layout, refused_values, several_columns, a_loop_has_flat_memory,
                                       a_refresh_stays_in_its_arrays};
  for (size_t k = 0; k < COUNT(tests); k++) {
    hsspc_pc *pc = create();
    tests[k](pc);
    hsspc_destroy(&pc);
  }
  return failures != 0;
}
