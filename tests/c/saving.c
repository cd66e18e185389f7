// hsspc_save and HSSPC_SAVE write what the handle was given, and lose nothing else.
#define _POSIX_C_SOURCE 200809L
#include <complex.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "check.h"

#define REAL_MATRIX "%%MatrixMarket matrix coordinate real general\n"
#define REAL_ARRAY "%%MatrixMarket matrix array real general\n"
#define OPTIONS "# Saved by hsspc " HSSPC_VERSION ". These options differ from their defaults.\n"

static const int32_t row_start[] = {0, 2, 4, 6}, column[] = {0, 2, 1, 2, 0, 1}, count_up[] = {0, 1, 2};
static const double value[] = {2, 1, 4, 1, -1, -0.1}, b[] = {3, 5, -1.1};
static const char matrix[] = REAL_MATRIX "3 3 6\n1 1 2e0\n1 3 1e0\n2 2 4e0\n2 3 1e0\n3 1 -1e0\n3 2 -1e-1\n";
static const char rhs[] = REAL_ARRAY "3 1\n3e0\n5e0\n-1.1e0\n";

static int holds(const char *path, const char *expected) {
  char text[500] = "";
  FILE *file = fopen(path, "r");
  if (!file) return 0;
  const size_t length = fread(text, 1, sizeof text - 1, file);
  fclose(file);
  return length == strlen(expected) && !strcmp(text, expected);
}

static int exists(const char *path) { return !access(path, F_OK); }

static void every_part(hsspc_pc *pc) {
  OK(hsspc_set_matrix(pc, 3, 6, row_start, column, value, 0));
  OK(hsspc_set_option(pc, "alpha", "0.25"));
  OK(hsspc_set_pressure(pc, 1, (int32_t[]){3}, 1));
  OK(hsspc_set_components(pc, 3, (int32_t[]){1, 2, 1}, 1));
  OK(hsspc_set_auxiliary(pc, "mass", 2, 2, count_up, count_up, value, 0));
  OK(hsspc_set_auxiliary(pc, "weight", 2, 2, count_up, count_up, value + 1, 0));
  OK(hsspc_set_auxiliary(pc, "schur", 1, 1, count_up, count_up, value + 2, 0));
  OK(hsspc_set_null_space(pc, 3, 1, b));
  OK(hsspc_set_near_null_space(pc, 3, 2, value));
  OK(hsspc_save(pc, "new/deep", 3, b));
  CHECK(holds("new/deep/K.mtx", matrix) && holds("new/deep/b.mtx", rhs));
  CHECK(holds("new/deep/options.txt", OPTIONS "alpha=0.25\n"));
  CHECK(holds("new/deep/pressure.txt", "2\n") && holds("new/deep/components.txt", "0\n1\n0\n"));
  CHECK(holds("new/deep/mass.mtx", REAL_MATRIX "2 2 2\n1 1 2e0\n2 2 1e0\n"));
  CHECK(holds("new/deep/weight.mtx", REAL_MATRIX "2 2 2\n1 1 1e0\n2 2 4e0\n"));
  CHECK(holds("new/deep/schur.mtx", REAL_MATRIX "1 1 1\n1 1 4e0\n"));
  CHECK(holds("new/deep/null-space.mtx", rhs));
  CHECK(holds("new/deep/near-null-space.mtx", REAL_ARRAY "3 2\n2e0\n1e0\n4e0\n1e0\n-1e0\n-1e-1\n"));

  // Nothing of the earlier system stays.
  OK(hsspc_set_matrix_complex(pc, 1, 1, count_up, count_up, (hsspc_complex[]){1 + 2 * I}, 0));
  OK(hsspc_save(pc, "new/deep", 0, NULL));
  CHECK(holds("new/deep/K.mtx", "%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1e0 2e0\n"));
  CHECK(!exists("new/deep/b.mtx") && !exists("new/deep/pressure.txt") && !exists("new/deep/mass.mtx"));
  OK(hsspc_set_pressure(pc, 0, NULL, 0));
  OK(hsspc_save_complex(pc, "new/deep", 1, (hsspc_complex[]){3 - I}));
  CHECK(holds("new/deep/b.mtx", "%%MatrixMarket matrix array complex general\n1 1\n3e0 -1e0\n"));
  CHECK(holds("new/deep/pressure.txt", ""));
}

static void refusals(hsspc_pc *pc) {
  EXPECT(hsspc_save(pc, "refused", 3, b), HSSPC_OUT_OF_ORDER, "there is no matrix to save");
  OK(hsspc_set_matrix(pc, 3, 6, row_start, column, value, 0));
  EXPECT(hsspc_save(pc, NULL, 3, b), HSSPC_INVALID_INPUT, "folder is NULL");
  EXPECT(hsspc_save(pc, "", 3, b), HSSPC_INVALID_INPUT, "the name of the folder is empty");
  EXPECT(hsspc_save(pc, "refused", 2, b), HSSPC_INVALID_INPUT, "n is 2 but the matrix has 3 rows");
  EXPECT(hsspc_save(pc, "refused", 3, NULL), HSSPC_INVALID_INPUT, "b is NULL");
  EXPECT(hsspc_save(pc, "refused", 3, (double[]){0, NAN, 0}), HSSPC_INVALID_INPUT, "b holds NaN in row 1");
  EXPECT(hsspc_save_complex(pc, "refused", 3, (hsspc_complex[3]){0}), HSSPC_INVALID_INPUT, "holds a real matrix");
  CHECK(!exists("refused"));

  fclose(fopen("mass.mtx", "w"));
  EXPECT(hsspc_save(pc, "mass.mtx/below", 3, b), HSSPC_INVALID_INPUT, "cannot save the system in mass.mtx/below");
  EXPECT(hsspc_save(pc, ".", 3, b), HSSPC_INVALID_INPUT, "./mass.mtx exists, and is not a file as hsspc wrote it");
  CHECK(exists("mass.mtx") && !exists("K.mtx"));
}

static void put(const char *path, const char *text) {
  FILE *file = fopen(path, "w");
  CHECK(file && fputs(text, file) >= 0 && !fclose(file));
}

static void users_files(hsspc_pc *pc) {
  OK(hsspc_set_matrix(pc, 3, 6, row_start, column, value, 0));
  OK(hsspc_save(pc, "used", 3, b));
  put("used/notes.txt", "mine");
  CHECK(!link("used/b.mtx", "kept.mtx"));

  // A part that was added or changed must be neither lost nor read with the next system.
  const char *const parts[] = {"used/coordinates.mtx", "used/p.csv", "used/options.txt"};
  for (size_t k = 0; k < COUNT(parts); k++) {
    put(parts[k], "mine");
    EXPECT(hsspc_save(pc, "used", 0, NULL), HSSPC_INVALID_INPUT, parts[k]);
    CHECK(holds(parts[k], "mine") && holds("used/b.mtx", rhs) && !remove(parts[k]));
  }
  CHECK(!symlink("absent", "used/mass.mtx"));
  EXPECT(hsspc_save(pc, "used", 0, NULL), HSSPC_INVALID_INPUT, "used/mass.mtx");
  CHECK(!remove("used/mass.mtx"));

  OK(hsspc_save(pc, "used", 3, value));
  CHECK(holds("used/notes.txt", "mine") && holds("kept.mtx", rhs) && !holds("used/b.mtx", rhs));
}

static void full_disk(hsspc_pc *pc) {
  System system = assemble(OSEEN);
  struct rlimit usual, small;
  OK(hsspc_set_matrix(pc, 3, 6, row_start, column, value, 0));
  OK(hsspc_save(pc, "full", 3, b));
  OK(set_system(pc, &system));
  signal(SIGXFSZ, SIG_IGN);
  CHECK(!getrlimit(RLIMIT_FSIZE, &usual));
  small = (struct rlimit){.rlim_cur = 1000, .rlim_max = usual.rlim_max};
  CHECK(!setrlimit(RLIMIT_FSIZE, &small));
  EXPECT(hsspc_save(pc, "full", 0, NULL), HSSPC_INVALID_INPUT, "on a disk with room");
  CHECK(!setrlimit(RLIMIT_FSIZE, &usual));
  CHECK(holds("full/K.mtx", matrix) && holds("full/b.mtx", rhs) && !exists("full/.hsspc/K.mtx.new"));
  CHECK(solves(pc, &system));
  release(&system);
}

static hsspc_pc *create_saving_in(const char *folder) {
  CHECK(!setenv("HSSPC_SAVE", folder, 1));
  hsspc_pc *pc = create();
  CHECK(!unsetenv("HSSPC_SAVE"));
  OK(hsspc_set_matrix(pc, 3, 6, row_start, column, value, 0));
  return pc;
}

static void environment(void) {
  double x[3] = {0};
  hsspc_pc *pc = create_saving_in("latest"), *second = create_saving_in("latest/");
  OK(hsspc_setup(pc));
  CHECK(holds("latest/K.mtx", matrix) && !exists("latest/b.mtx"));
  OK(hsspc_set_option(pc, "restart", "7"));
  OK(hsspc_solve(pc, 3, b, x));
  CHECK(holds("latest/b.mtx", rhs) && holds("latest/options.txt", OPTIONS "restart=7\n"));
  CHECK(!hsspc_solve(second, 3, b, x) && holds("latest-2/K.mtx", matrix) && holds("latest-2/options.txt", OPTIONS));

  // A set-up that fails has left its system behind.
  OK(hsspc_set_matrix(pc, 2, 2, count_up, count_up, value, 0));
  OK(hsspc_set_option(pc, "method", "hss"));
  OK(hsspc_set_option(pc, "alpha", "0"));
  CHECK(hsspc_setup(pc) != HSSPC_SUCCESS);
  CHECK(holds("latest/K.mtx", REAL_MATRIX "2 2 2\n1 1 2e0\n2 2 1e0\n") && !exists("latest/b.mtx"));
  hsspc_destroy(&pc);

  pc = create_saving_in("latest");
  OK(hsspc_setup(pc));
  CHECK(holds("latest/K.mtx", matrix) && !exists("latest-3"));
  hsspc_destroy(&pc);
  pc = create_saving_in("latest/K.mtx");
  EXPECT(hsspc_solve(pc, 3, b, x), HSSPC_INVALID_INPUT, "cannot save the system in latest/K.mtx");
  hsspc_destroy(&pc);
  hsspc_destroy(&second);
}

int main(void) {
  char scratch[] = "/tmp/hsspc-saving-XXXXXX", removal[60];
  if (!mkdtemp(scratch) || chdir(scratch)) return 1;
  void (*const tests[])(hsspc_pc *) = {every_part, refusals, users_files, full_disk};
  for (size_t k = 0; k < COUNT(tests); k++) {
    hsspc_pc *pc = create();
    tests[k](pc);
    hsspc_destroy(&pc);
  }
  environment();
  snprintf(removal, sizeof removal, "rm -r %s", scratch);
  return system(removal) || failures;
}
