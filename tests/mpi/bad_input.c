// Only the last rank is at fault. All must hear of it, and the handle must keep what it had.
#include "tests.h"

#define REFUSED(call, words) EXPECT(call, HSSPC_INVALID_INPUT, words)
#define ON_LAST(bad, good) (last ? (bad) : (good))
// The call must be refused while the last rank's `item` holds `bad`.
#define REFUSED_WITH(item, bad, call, words) \
  do { \
    const double kept = item; \
    if (last) item = bad; \
    REFUSED(call, words); \
    item = kept; \
  } while (0)

static void test_order(const Strip *s, double *x) {
  hsspc_mpi_pc *pc = NULL;
  CHECK(hsspc_mpi_destroy(&pc) == HSSPC_SUCCESS && hsspc_mpi_destroy(NULL) == HSSPC_SUCCESS);
  pc = create_for(NULL, "");
  CHECK(hsspc_mpi_setup(NULL) == HSSPC_INVALID_INPUT && strstr(hsspc_mpi_last_error(NULL), "the handle is NULL"));
  EXPECT(hsspc_mpi_setup(pc), HSSPC_OUT_OF_ORDER, "call hsspc_mpi_set_matrix before hsspc_mpi_setup");
  EXPECT(hsspc_mpi_solve(pc, s->n, s->rhs, x), HSSPC_OUT_OF_ORDER, "there is no matrix");
  EXPECT(hsspc_mpi_set_values(pc, s->nnz, s->value), HSSPC_OUT_OF_ORDER, "there is no matrix");
  EXPECT(hsspc_mpi_set_pressure(pc, 0, NULL, 0), HSSPC_OUT_OF_ORDER, "there is no matrix");
  REFUSED(hsspc_mpi_set_matrix(pc, 0, 0, NULL, NULL, NULL, 0), "no rank has any rows");
  OK(set_strip(pc, s));
  EXPECT(hsspc_mpi_apply(pc, s->n, s->rhs, x), HSSPC_OUT_OF_ORDER, "is not set up");
  if (size > 1) {
    EXPECT(ON_LAST(hsspc_mpi_solve(pc, s->n, s->rhs, x), hsspc_mpi_setup(pc)), HSSPC_OUT_OF_ORDER,
           "rank 0 called 'hsspc_mpi_setup' but rank");
    EXPECT(ON_LAST(hsspc_mpi_destroy(&pc), set_strip(pc, s)), HSSPC_OUT_OF_ORDER, "called 'hsspc_mpi_destroy'");
  }
  CHECK(solves(pc, s));
  hsspc_mpi_destroy(&pc);
}

static void test_rows(hsspc_mpi_pc *pc, Strip *s) {
  const int32_t total = 3 * s->cells * s->cells;
  char words[100];
  REFUSED_WITH(s->n, -1, set_strip(pc, s), "n is -1, which is no size");
  REFUSED_WITH(s->nnz, 1, set_strip(pc, s), "but nnz is 1");
  REFUSED_WITH(s->row_start[0], 1, set_strip(pc, s), "row_start begins with 1");
  REFUSED_WITH(s->row_start[3], 0, set_strip(pc, s), "row_start falls from");
  REFUSED_WITH(s->column[2], -1, set_strip(pc, s), "column index -1");
  snprintf(words, sizeof words, "column index %d in row %d lies outside 0 to %d", total, total - 1, total - 1);
  REFUSED_WITH(s->column[s->nnz - 1], total, set_strip(pc, s), words);
  snprintf(words, sizeof words, "rank %d: the matrix holds NaN in row %d", size - 1, total - 1);
  REFUSED_WITH(s->value[s->nnz - 1], NAN, set_strip(pc, s), size > 1 ? words : strstr(words, "the"));
  REFUSED_WITH(s->value[0], INFINITY, hsspc_mpi_set_values(pc, s->nnz, s->value), "holds infinity");
  REFUSED(hsspc_mpi_set_values(pc, s->nnz - last, s->value), "for a new pattern");
  REFUSED(hsspc_mpi_set_values(pc, s->nnz, ON_LAST(NULL, s->value)), "value is NULL");
  REFUSED(hsspc_mpi_set_matrix(pc, s->n, s->nnz, ON_LAST(NULL, s->row_start), s->column, s->value, 0), "row_start is NULL");
  REFUSED(hsspc_mpi_set_matrix(pc, s->n, s->nnz, s->row_start, ON_LAST(NULL, s->column), s->value, 0), "column is NULL");
  REFUSED(hsspc_mpi_set_matrix(pc, s->n, s->nnz, s->row_start, s->column, s->value, 2 * last), "index_base is 2");
  REFUSED(hsspc_mpi_set_matrix(pc, ON_LAST(INT64_MAX, s->n), s->nnz, s->row_start, s->column, s->value, 0), "too large");

  // One row on each rank, whose duplicates overflow, or whose column would be in range if it were cut to 32 bits.
  const int64_t start[] = {0, 2}, column[] = {rank, rank}, far[] = {rank, rank + ((int64_t)last << 32)};
  const double huge[] = {1e308, last * 1e308};
  REFUSED(hsspc_mpi_set_matrix_i64(pc, 1, 2, start, column, huge, 0), "holds infinity");
  REFUSED(hsspc_mpi_set_matrix_i64(pc, 1, 2, start, far, huge, 0), "lies outside");
}

static void test_vectors(hsspc_mpi_pc *pc, Strip *s, double *x) {
  REFUSED(hsspc_mpi_solve(pc, s->n + last, s->rhs, x), "rows on this rank");
  REFUSED(hsspc_mpi_solve(pc, s->n, ON_LAST(NULL, s->rhs), x), "b is NULL");
  REFUSED(hsspc_mpi_apply(pc, s->n, s->rhs, ON_LAST(NULL, x)), "z is NULL");
  REFUSED_WITH(s->rhs[1], NAN, hsspc_mpi_solve(pc, s->n, s->rhs, x), "b holds NaN in row");
  REFUSED_WITH(x[1], INFINITY, hsspc_mpi_solve(pc, s->n, s->rhs, x), "the first guess x holds infinity");
  REFUSED_WITH(s->rhs[1], NAN, hsspc_mpi_apply_transpose(pc, s->n, s->rhs, x), "r holds NaN");
  REFUSED_WITH(x[1], NAN, hsspc_mpi_set_null_space(pc, s->n, 1, x), "a null vector holds NaN");
  REFUSED_WITH(x[1], NAN, hsspc_mpi_set_coordinates(pc, 2, s->n / 3, x), "point 0");
  REFUSED(hsspc_mpi_set_coordinates(pc, 2, s->n / 3 + last * (s->n / 3 + 1), x), "points do not fit");
  REFUSED(hsspc_mpi_set_coordinates(pc, 2 + 2 * last, s->n / 3, x), "dimension is 4");
  if (size > 1) REFUSED(hsspc_mpi_set_near_null_space(pc, s->n, last, x), "rank 0 passed 'count 0' but rank");
}

static void test_lists(hsspc_mpi_pc *pc, const Strip *s) {
  int32_t index[] = {s->first + 2, s->first + 5}, *label = calloc(s->n, sizeof *label);
  REFUSED_WITH(index[1], s->first - 1, hsspc_mpi_set_pressure(pc, 2, index, 0), "list this rank's own rows");
  REFUSED_WITH(index[1], s->first + s->n, hsspc_mpi_set_pressure(pc, 2, index, 0), "look 1-based");
  REFUSED_WITH(index[1], index[0], hsspc_mpi_set_pressure(pc, 2, index, 0), "at position 1 is repeated");
  REFUSED_WITH(label[1], 63, hsspc_mpi_set_components(pc, s->n, label, 0), "component label 63");
  REFUSED(hsspc_mpi_set_components(pc, s->n - last, label, 0), "rows on this rank");
  REFUSED(hsspc_mpi_clear_auxiliary(pc, ON_LAST("masses", "mass")), "unknown role 'masses'");
  if (size > 1) REFUSED(hsspc_mpi_clear_auxiliary(pc, ON_LAST("schur", "mass")), "pass the same on all ranks");
  free(label);
}

static void test_options(hsspc_mpi_pc *pc) {
  static const char *const bad[][2] = {
    {"method=hss methd=hss", "did you mean 'method'"}, {"method=hss rtol=2", "bad value '2'"},
    {"absolute_tolerance=-1", "a number from 0"},      {"block_size=65", "from 1 to 64"},
    {"method hss", "write name=value"},                {"storage=symmetric", "pass whole rows"},
    {"side=left", "only side=right"},
  };
  const char *value;
  double number;
  for (size_t k = 0; k < COUNT(bad); k++)
    EXPECT(hsspc_mpi_set_options(pc, ON_LAST(bad[k][0], "method=hss")), HSSPC_INVALID_OPTION, bad[k][1]);
  REFUSED(hsspc_mpi_set_option(pc, "method", ON_LAST(NULL, "hss")), "value is NULL");
  if (size > 1) {
    EXPECT(hsspc_mpi_set_option(pc, "method", ON_LAST("ghss", "hss")), HSSPC_INVALID_OPTION, "passed 'method ghss'");
    EXPECT(hsspc_mpi_set_options(pc, ON_LAST("", "method=hss")), HSSPC_INVALID_OPTION, "pass the same");
  }
  CHECK(!hsspc_mpi_get_option(pc, "method", &value) && strcmp(value, "auto") == 0);
  EXPECT(hsspc_mpi_get_option(pc, "methd", &value), HSSPC_INVALID_OPTION, "did you mean 'method'");
  REFUSED(hsspc_mpi_get_statistic(pc, "steps", &number), "unknown statistic");
  REFUSED(hsspc_mpi_view(pc, NULL), "is NULL");
}

// These statuses are read from the adapter's messages.
static void test_failed_setups(const Strip *s) {
  static const struct {
    const char *options, *words;
    int status;
  } cases[] = {
    {"method=hss alpha=0", "divides by", HSSPC_INVALID_OPTION},
    {"definite=true", "solver=fgmres", HSSPC_INVALID_OPTION},
    {"memory_limit=1e-4", "raise memory_limit", HSSPC_OUT_OF_MEMORY},
  };
  for (size_t k = 0; k < COUNT(cases); k++) {
    hsspc_mpi_pc *pc = create_for(s, cases[k].options);
    for (int again = 0; again < 2; again++) EXPECT(hsspc_mpi_setup(pc), cases[k].status, cases[k].words);
    EXPECT(hsspc_mpi_apply(pc, s->n, s->rhs, s->rhs), HSSPC_OUT_OF_ORDER, "is not set up");
    OK(hsspc_mpi_set_options(pc, "method=auto alpha=auto definite=false memory_limit=auto"));
    CHECK(solves(pc, s));
    hsspc_mpi_destroy(&pc);
  }
}

// No solver copes with a row of zeros that has a right-hand side. The next matrix must not suffer for it.
static void test_failed_solve(hsspc_mpi_pc *pc, Strip *s, double *x) {
  double *value = zeros(s->nnz), *b = zeros(s->n);
  memcpy(value, s->value, s->nnz * sizeof *value);
  if (last) value[0] = 0, b[0] = 1;
  OK(hsspc_mpi_set_values(pc, s->nnz, value));
  OK(hsspc_mpi_set_option(pc, "max_iterations", "20"));
  const int status = hsspc_mpi_solve(pc, s->n, b, x);
  CHECK(status >= HSSPC_BREAKDOWN && status <= HSSPC_INCONSISTENT);
  EXPECT(status, status, "; ");
  CHECK(isfinite(dot(s->n, x, x)));
  OK(hsspc_mpi_set_values(pc, s->nnz, s->value));
  CHECK(solves(pc, s));
  free(value), free(b);
}

void test_bad_input(void) {
  Strip strip = flow(6, 1);
  double *x = zeros(strip.n);
  test_order(&strip, x);
  test_failed_setups(&strip);

  hsspc_mpi_pc *pc = create_for(&strip, "");
  OK(hsspc_mpi_setup(pc));
  test_rows(pc, &strip);
  test_vectors(pc, &strip, x);
  test_lists(pc, &strip);
  test_options(pc);
  CHECK(solves(pc, &strip) && statistic(pc, "setups") == 1);
  test_failed_solve(pc, &strip, x);
  hsspc_mpi_destroy(&pc);
  free(x);
  free_strip(&strip);
}
