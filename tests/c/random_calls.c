// Seeded random sequences of calls, with strange and malformed matrices. `random_calls FIRST COUNT` runs other seeds.
#include "check.h"

enum { MOST = 14, CALLS = 60 };

static uint64_t state;

static int below(int bound) {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (int)((state >> 33) % (uint64_t)bound);
}

#define PICK(array) (array)[below(COUNT(array))]

static double number(int wild) {
  const double extremes[] = {0, 1e-300, -1e-40, 1e40, -1e300, 5e-324, 1e150};
  return wild && !below(6) ? PICK(extremes) : (below(17) - 8) / 4.0;
}

typedef struct {
  int32_t n, nnz, base, row_start[MOST + 1], column[2 * MOST * MOST];
  double value[2 * MOST * MOST];
} Matrix;

static void append(Matrix *matrix, int column, double value) {
  matrix->column[matrix->nnz] = column + matrix->base;
  matrix->value[matrix->nnz++] = value;
}

// Often a saddle point, often singular or indefinite, with unsorted and repeated columns.
static Matrix random_matrix(int n) {
  Matrix matrix = {.n = n, .base = below(2)};
  const int velocities = n - below(n / 2 + 1), sparsity = 1 + below(5), wild = !below(4);
  const int symmetric = below(2), dominant = below(3), sign = below(2) ? 1 : -1;
  double dense[MOST][MOST] = {{0}};
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i && j < velocities; j++) {
      if (i == j && dominant) dense[i][j] = 2 * n;
      if (below(sparsity)) continue;
      dense[i][j] += number(wild);
      if (i != j) dense[j][i] = i >= velocities ? sign * dense[i][j] : symmetric ? dense[i][j] : number(wild);
    }
  for (int i = 0; i < n; i++) {
    matrix.row_start[i] = matrix.nnz + matrix.base;
    for (int j = n - 1; j >= 0; j--) {
      if (dense[i][j] != 0) append(&matrix, j, dense[i][j]);
      if (!below(20)) append(&matrix, j, 0);
    }
  }
  matrix.row_start[n] = matrix.nnz + matrix.base;
  return matrix;
}

// Makes the matrix malformed, for certain.
static void damage(Matrix *matrix) {
  const int32_t outside[] = {-1, INT32_MIN, INT32_MAX, matrix->n + matrix->base};
  switch (below(matrix->nnz ? 5 : 3)) {
  case 0: matrix->row_start[below(matrix->n + 1)] = below(2) ? -1 : INT32_MAX; break;
  case 1: matrix->base = 1 - matrix->base; break;
  case 2: matrix->nnz += below(2) ? 1 : -1; break;
  case 3: matrix->column[below(matrix->nnz)] = PICK(outside); break;
  default: matrix->value[below(matrix->nnz)] = below(2) ? NAN : -INFINITY;
  }
}

static int give_matrix(hsspc_pc *pc, Matrix *held) {
  Matrix m = random_matrix(below(2) ? held->n : below(MOST + 1));
  if (held->nnz && !below(3)) {
    m = *held;
    for (int k = 0; k < m.nnz; k++) m.value[k] *= below(9) ? 1 : below(4) - 1;
  }
  const int damaged = !below(4);
  if (damaged) damage(&m);
  const int status = hsspc_set_matrix(pc, m.n, m.nnz, m.row_start, m.column, m.value, m.base);
  if (damaged) CHECK(status == HSSPC_INVALID_INPUT);
  if (!status) *held = m;
  return status;
}

static int give_option(hsspc_pc *pc) {
  const char *options[][2] = {{"alpha", "auto"},
                              {"alpha", "1"},
                              {"alpha", "0"},
                              {"alpha", "1e-30"},
                              {"alpha", "1e200"},
                              {"sigma", "2"},
                              {"gamma", "3"},
                              {"pressure_alpha", "1e-3"},
                              {"scaling", "none"},
                              {"scaling", "diagonal"},
                              {"triangle", "upper"},
                              {"boundary_rows", "keep"},
                              {"order", "skew-first"},
                              {"components", "2"},
                              {"components", "3"},
                              {"precision", "double"},
                              {"reuse", "true"},
                              {"reuse", "false"},
                              {"solver", "gmres"},
                              {"solver", "stationary"},
                              {"solver", "cg"},
                              {"solver", "minres"},
                              {"guess_vectors", "2"},
                              {"side", "left-true"},
                              {"restart", "2"},
                              {"restart", "0"},
                              {"inner_cycles", "2"},
                              {"inner_fill_levels", "2"},
                              {"inner_drop_tolerance", "0.01"},
                              {"inner_preconditioner", "amg"},
                              {"inner_preconditioner", "weight"},
                              {"pressure_inner", "direct"},
                              {"max_iterations", "0"},
                              {"max_iterations", "30"},
                              {"threads", "2"},
                              {"alpha", "nan"}};
  const char **option = PICK(options);
  return hsspc_set_option(pc, option[0], option[1]);
}

static int declare(hsspc_pc *pc, int n) {
  const char *roles[] = {"mass", "weight", "schur"};
  int32_t list[MOST];
  double vectors[2 * MOST];
  const int count = below(n + 1), first = below(2) ? n - count : below(3);
  for (int k = 0; k < 2 * MOST; k++) vectors[k] = number(0);
  switch (below(7)) {
  case 0:
    for (int k = 0; k < count; k++) list[k] = first + k;
    return hsspc_set_pressure(pc, count, list, 0);
  case 1: return hsspc_clear_pressure(pc);
  case 2:
    for (int k = 0; k < n; k++) list[k] = below(3);
    return hsspc_set_components(pc, below(3) ? n : 0, list, 0);
  case 3: return hsspc_set_near_null_space(pc, n, below(3), vectors);
  case 4: return hsspc_set_null_space(pc, n, below(3), vectors);
  case 5: return hsspc_clear_auxiliary(pc, PICK(roles));
  default: {
    const Matrix m = random_matrix(count);
    return hsspc_set_auxiliary(pc, PICK(roles), m.n, m.nnz, m.row_start, m.column, m.value, m.base);
  }
  }
}

// Success must mean a finite answer, and for a solve a residual that is small up to the rounding of its terms.
static int compute(hsspc_pc *pc, const Matrix *m) {
  double b[MOST], x[MOST] = {0};
  for (int i = 0; i < m->n; i++) b[i] = number(0);
  const int call = below(4);
  const int status = (call == 0 ? hsspc_apply : call == 1 ? hsspc_apply_transpose : hsspc_solve)(pc, m->n, b, x);
  for (int i = 0; i < m->n && !status; i++) {
    long double residual = b[i], terms = 0;
    for (int k = m->row_start[i] - m->base; k < m->row_start[i + 1] - m->base; k++) {
      const long double term = (long double)m->value[k] * x[m->column[k] - m->base];
      residual -= term, terms += fabsl(term);
    }
    CHECK(isfinite(x[i]));
    if (call >= 2) CHECK(fabsl(residual) <= 1e-6 + 1e-14 * terms);
  }
  return status;
}

static int random_call(hsspc_pc *pc, Matrix *held) {
  const char *view;
  switch (below(12)) {
  case 0:
  case 1: return give_matrix(pc, held);
  case 2: return give_option(pc);
  case 3: choose_combination(pc, below(COMBINATIONS)); return HSSPC_SUCCESS;
  case 4: return declare(pc, held->n);
  case 5: return hsspc_view(pc, &view);
  case 6:
  case 7: return hsspc_setup(pc);
  default: return compute(pc, held);
  }
}

static void still_works(hsspc_pc *pc, const System *system) {
  for (int k = 0; k < hsspc_option_count(); k++) {
    const char *name, *default_value;
    OK(hsspc_describe_option(pc, k, &name, NULL, NULL, &default_value, NULL));
    OK(hsspc_set_option(pc, name, default_value));
  }
  OK(set_system(pc, system));
  CHECK(solves(pc, system));
}

int main(int argc, char **argv) {
  const int first = argc > 2 ? atoi(argv[1]) : 0, count = argc > 2 ? atoi(argv[2]) : 1500;
  System system = assemble((Flow){.cells = 4, .viscosity = 1});
  for (int seed = first; seed < first + count && failures < 20; seed++) {
    state = seed;
    hsspc_pc *pc = create();
    Matrix held = random_matrix(3);
    OK(hsspc_set_option(pc, "max_iterations", "30"));
    OK(hsspc_set_matrix(pc, held.n, held.nnz, held.row_start, held.column, held.value, held.base));
    for (int call = 0; call < CALLS; call++) {
      snprintf(context, sizeof context, "at seed %d, call %d", seed, call);
      const int status = random_call(pc, &held);
      // Any status will do but the one for a bug, and there is a message just if it is not 0.
      EXPECT(status, status == HSSPC_INTERNAL_ERROR ? HSSPC_SUCCESS : status, "");
    }
    still_works(pc, &system);
    hsspc_destroy(&pc);
  }
  release(&system);
  return failures != 0;
}
