// Set-up, application and solve.
#include "tests.h"

static const char iterative[] = "method=modified-hss-like inner=amg";

static void test_time_loop(const char *options, double least_steps) {
  Strip strip = flow(24, 10);
  double *x = zeros(strip.n);
  hsspc_mpi_pc *pc = create_for(&strip, options);
  for (int step = 1; step <= 3; step++) {
    assemble_strip(&strip, 10, 0.01 * step, x);
    OK(step == 2 ? set_strip(pc, &strip) : hsspc_mpi_set_values(pc, strip.nnz, strip.value));
    OK(hsspc_mpi_solve(pc, strip.n, strip.rhs, x));
    const double residual = residual_of(&strip, x);
    CHECK(residual <= 1.001e-8 && fabs(statistic(pc, "residual") - residual) <= 1e-14);
    CHECK(statistic(pc, "iterations") >= least_steps && statistic(pc, "iterations") < 60);
    CHECK(statistic(pc, "setups") == step && statistic(pc, "analyses") == 1);
  }
  CHECK(statistic(pc, "unknowns") == 3 * 24 * 24 && statistic(pc, "pressures") == 24 * 24);
  CHECK(statistic(pc, "solve_seconds") > 0);
  // The solution is a first guess that needs no step, and nothing calls for a set-up.
  OK(hsspc_mpi_set_options(pc, options));
  OK(hsspc_mpi_set_option(pc, "rtol", "1e-7"));
  OK(hsspc_mpi_solve(pc, strip.n, strip.rhs, x));
  CHECK(statistic(pc, "iterations") == 0 && statistic(pc, "setups") == 3);
  // One rank may ask alone.
  if (last) CHECK(view_says(pc, "recipe: method="));
  hsspc_mpi_destroy(&pc);
  free(x);
  free_strip(&strip);
}

// With exact inner solves, the ranks together apply what the serial interface does.
static void test_apply(void) {
  static const char *const options[][2] = {{"method", "hss"}, {"alpha", "0.5"}, {"inner", "direct"}};
  Strip strip = flow(6, 10), whole = flow_between(6, 0, 6, 10);
  double *r = zeros(whole.n), *expected = zeros(whole.n), *z = zeros(strip.n);
  hsspc_mpi_pc *pc = create_for(&strip, "");
  hsspc_pc *serial;
  CHECK(!hsspc_create(&serial));
  for (size_t k = 0; k < COUNT(options); k++) {
    CHECK(!hsspc_set_option(serial, options[k][0], options[k][1]));
    OK(hsspc_mpi_set_option(pc, options[k][0], options[k][1]));
  }
  CHECK(!hsspc_set_matrix(serial, whole.n, whole.nnz, whole.row_start, whole.column, whole.value, 0));
  CHECK(!hsspc_setup(serial));
  OK(hsspc_mpi_setup(pc));
  for (int32_t i = 0; i < whole.n; i++) r[i] = sin(i);
  for (int transpose = 0; transpose < 2; transpose++) {
    CHECK(!(transpose ? hsspc_apply_transpose : hsspc_apply)(serial, whole.n, r, expected));
    memcpy(z, r + strip.first, strip.n * sizeof *z);
    OK(transpose ? hsspc_mpi_apply_transpose(pc, strip.n, z, z) : hsspc_mpi_apply(pc, strip.n, r + strip.first, z));
    const double square = dot(strip.n, z, z);
    for (int32_t i = 0; i < strip.n; i++) z[i] -= expected[strip.first + i];
    CHECK(dot(strip.n, z, z) < 1e-16 * square);
  }

  OK(hsspc_mpi_set_option(pc, "alpha", "2"));
  EXPECT(hsspc_mpi_apply(pc, strip.n, z, z), HSSPC_OUT_OF_ORDER, "have changed since the set-up");
  OK(hsspc_mpi_set_option(pc, "reuse", "true"));
  OK(hsspc_mpi_setup(pc));
  OK(hsspc_mpi_set_values(pc, strip.nnz, strip.value));
  OK(hsspc_mpi_apply(pc, strip.n, z, z));
  CHECK(statistic(pc, "alpha") == 2 && statistic(pc, "setups") == 2);
  hsspc_destroy(&serial);
  hsspc_mpi_destroy(&pc);
  free(r), free(expected), free(z);
  free_strip(&strip), free_strip(&whole);
}

static double steps_under(hsspc_mpi_pc *pc, const Strip *strip, const char *options, double *residual) {
  double *x = zeros(strip->n);
  OK(hsspc_mpi_set_options(pc, options));
  OK(hsspc_mpi_solve(pc, strip->n, strip->rhs, x));
  *residual = residual_of(strip, x);
  free(x);
  return statistic(pc, "iterations");
}

static void test_limits(void) {
  Strip strip = flow(12, 10);
  double *x = zeros(strip.n), residual;
  const double norm = sqrt(dot(strip.n, strip.rhs, strip.rhs));
  hsspc_mpi_pc *pc = create_for(&strip, iterative);
  const double steps = steps_under(pc, &strip, "", &residual);
  CHECK(steps_under(pc, &strip, "restart=3", &residual) > steps && residual <= 1e-8);
  CHECK(steps_under(pc, &strip, "restart=0 solver=gmres", &residual) == steps && residual <= 1e-8);
  CHECK(steps_under(pc, &strip, "solver=fgmres rtol=1D-4", &residual) < steps && residual <= 1e-4);
  CHECK(steps_under(pc, &strip, "rtol=1e-8 absolute_tolerance=2.5D-1", &residual) < steps);
  CHECK(residual * norm <= 0.25 && residual > 1e-8);
  CHECK(steps_under(pc, &strip, "absolute_tolerance=1e9", &residual) == 0);

  OK(hsspc_mpi_set_options(pc, "absolute_tolerance=0 max_iterations=0"));
  EXPECT(hsspc_mpi_solve(pc, strip.n, strip.rhs, x), HSSPC_NOT_CONVERGED, "reached its limit at step 0");
  OK(hsspc_mpi_set_option(pc, "max_iterations", "5"));
  EXPECT(hsspc_mpi_solve(pc, strip.n, strip.rhs, x), HSSPC_NOT_CONVERGED, "reached its limit at step 5");
  CHECK(residual_of(&strip, x) < 0.1 && fabs(statistic(pc, "residual") - residual_of(&strip, x)) < 1e-12);
  OK(hsspc_mpi_set_option(pc, "max_iterations", "1000"));
  OK(hsspc_mpi_solve(pc, strip.n, strip.rhs, x));
  CHECK(statistic(pc, "iterations") < steps && statistic(pc, "setups") == 1);

  OK(hsspc_mpi_set_options(pc, "solver=gmres inner=krylov"));
  EXPECT(hsspc_mpi_solve(pc, strip.n, strip.rhs, x), HSSPC_INVALID_OPTION, "use solver=fgmres");
  OK(hsspc_mpi_set_option(pc, "solver", "fgmres"));
  CHECK(solves(pc, &strip));
  CHECK(steps_under(pc, &strip, "method=auto inner=direct solver=stationary beta=0.5", &residual) > 20 && residual <= 1e-8);
  hsspc_mpi_destroy(&pc);
  free(x);
  free_strip(&strip);
}

static void test_right_hand_sides(void) {
  Strip strip = flow(8, 1);
  double *x = zeros(strip.n), *b = zeros(strip.n);
  hsspc_mpi_pc *pc = create_for(&strip, iterative);
  for (int exponent = -700; exponent <= 700; exponent += 1400) {
    for (int32_t i = 0; i < strip.n; i++) b[i] = ldexp(strip.rhs[i], exponent), x[i] = 0;
    OK(hsspc_mpi_solve(pc, strip.n, b, x));
    for (int32_t i = 0; i < strip.n; i++) b[i] = 0, x[i] = ldexp(x[i], -exponent);
    CHECK(residual_of(&strip, x) <= 1e-8);
  }
  OK(hsspc_mpi_solve(pc, strip.n, b, x));
  CHECK(dot(strip.n, x, x) == 0 && statistic(pc, "iterations") == 0);

  // A source in a closed box.
  if (last) strip.rhs[2] = 1;
  EXPECT(hsspc_mpi_solve(pc, strip.n, strip.rhs, x), HSSPC_INCONSISTENT, "set imbalance=project");
  OK(hsspc_mpi_set_option(pc, "imbalance", "project"));
  memset(x, 0, strip.n * sizeof *x);
  OK(hsspc_mpi_solve(pc, strip.n, strip.rhs, x));
  CHECK(statistic(pc, "imbalance") > 1e-5 && fabs(residual_of(&strip, x) / statistic(pc, "imbalance") - 1) < 1e-3);
  hsspc_mpi_destroy(&pc);
  free(x), free(b);
  free_strip(&strip);
}

// The rounding of a penalty row is far above the tolerance, and no fault of the solution.
static void test_penalty_rows(void) {
  Strip strip = flow(8, 1);
  double *x = zeros(strip.n);
  const int32_t row = 3, at = strip.row_start[row];
  if (last) {
    // Ties u to that of the next cell.
    for (int32_t k = at; k < strip.row_start[row + 1]; k++) {
      if (strip.column[k] == strip.first + row) strip.value[k] += 1e13;
      if (strip.column[k] == strip.first + row + 3) strip.value[k] -= 1e13;
    }
  }
  hsspc_mpi_pc *pc = create_for(&strip, "");
  OK(hsspc_mpi_solve(pc, strip.n, strip.rhs, x));
  CHECK(residual_of(&strip, x) < 1e-5 && statistic(pc, "residual") > 1e-8);
  hsspc_mpi_destroy(&pc);
  free(x);
  free_strip(&strip);
}

static void test_minres(void) {
  Strip strip = flow(12, 0);
  double residual;
  hsspc_mpi_pc *pc = create_for(&strip, iterative);
  const double steps = steps_under(pc, &strip, "", &residual);
  CHECK(steps_under(pc, &strip, "solver=minres", &residual) > steps && residual <= 1e-8);
  CHECK(statistic(pc, "setups") == 2);
  CHECK(steps_under(pc, &strip, "rtol=1e-3", &residual) > 0 && residual <= 1e-3 && residual > 1e-8);
  hsspc_mpi_destroy(&pc);
  free_strip(&strip);
}

void test_solves(void) {
  test_time_loop("", 1);
  test_time_loop(iterative, 8);
  test_apply();
  test_limits();
  test_minres();
  test_right_hand_sides();
  test_penalty_rows();
}
