#include "rows.h"

void FreePattern(Rows *rows)
{
  free(rows->start);
  free(rows->column);
  free(rows->place);
  *rows = (Rows){.mat = rows->mat};
}

PetscErrorCode DestroyRows(Rows *rows)
{
  FreePattern(rows);
  return MatDestroy(&rows->mat);
}

static bool CheckArrays(hsspc_mpi_pc *pc, const GivenRows *given)
{
  return CheckBase(pc, given->column.base) && CheckCount(pc, "n", given->n) && CheckCount(pc, "nnz", given->nnz) &&
         CheckArray(pc, "row_start", given->row_start.items, given->n || given->nnz, given->row_start.width) &&
         CheckArray(pc, "column", given->column.items, given->nnz, given->column.width) &&
         CheckArray(pc, "value", given->value, given->nnz, sizeof *given->value);
}

static PetscErrorCode FindLayout(hsspc_mpi_pc *pc, Rows *rows)
{
  PetscCallMPI(MPI_Scan(&rows->n, &rows->first, 1, MPI_INT64_T, MPI_SUM, pc->comm));
  PetscCallMPI(MPI_Allreduce(&rows->n, &rows->total, 1, MPI_INT64_T, MPI_SUM, pc->comm));
  rows->first -= rows->n;
  return PETSC_SUCCESS;
}

static bool CheckTotal(hsspc_mpi_pc *pc, int64_t total)
{
  if (!total) return Refuse(pc, HSSPC_INVALID_INPUT, "no rank has any rows; check n");
  return total <= PETSC_MAX_INT ||
         Refuse(pc, HSSPC_INVALID_INPUT, "the ranks have %" PRId64 " rows together, which is too many for a PETSc with 32-bit indices; check n, or "
                "build hsspc for a PETSc that was configured --with-64-bit-indices", total);
}

static bool CheckStarts(hsspc_mpi_pc *pc, const GivenRows *given, int64_t first_row)
{
  const Indices start = given->row_start;

  if (!given->n && !given->nnz) return true;
  if (Item(start, 0) != start.base)
    return Refuse(pc, HSSPC_INVALID_INPUT, "row_start begins with %" PRId64 " but index_base is %d; %s", Item(start, 0), start.base,
                  Item(start, 0) == 1 - start.base ? "the arrays look to have the other base, so pass that" : "each rank's first row must start at index_base");
  for (int64_t i = 0; i < given->n; i++)
    if (Item(start, i + 1) < Item(start, i))
      return Refuse(pc, HSSPC_INVALID_INPUT, "row_start falls from %" PRId64 " to %" PRId64 " in row %" PRId64 "; it must hold the running count of "
                    "entries, not the row lengths", Item(start, i), Item(start, i + 1), first_row + i + start.base);

  const int64_t last = Item(start, given->n);
  return last - start.base == given->nnz ||
         Refuse(pc, HSSPC_INVALID_INPUT, "row_start ends with %" PRId64 ", which makes %" PRId64 " entries, but nnz is %" PRId64 "; check n, and pass "
                "exactly the entries that the rows hold", last, last - start.base, given->nnz);
}

static bool CheckColumns(hsspc_mpi_pc *pc, const GivenRows *given, const Rows *rows)
{
  const Range all = {0, rows->total, "check the indices, their integer type and each rank's n"};
  char        fault[TEXT_BYTES];
  int64_t     k, i = 0;

  if (!FindOutside(given->column, given->nnz, all, &k, fault)) return true;
  while (Item(given->row_start, i + 1) - rows->base <= k) i++;
  return Refuse(pc, HSSPC_INVALID_INPUT, "column index %" PRId64 " in row %" PRId64 " %s", Item(given->column, k), rows->first + i + rows->base, fault);
}

/* `origin` is room for the position that each entry had before its row was sorted. */
static PetscErrorCode SortRows(const GivenRows *given, PetscInt origin[], Rows *rows)
{
  PetscInt *column = rows->column, kept = 0, k = 0;

  for (int64_t i = 0; i < rows->n; i++) {
    const PetscInt first = k, end = (PetscInt)(Item(given->row_start, i + 1) - rows->base);

    for (PetscInt j = first; j < end; j++) {
      column[j] = (PetscInt)(Item(given->column, j) - rows->base);
      origin[j] = j;
    }
    PetscCall(PetscSortIntWithArray(end - first, column + first, origin + first));
    for (; k < end; k++) {
      if (k == first || column[k] != column[kept - 1]) column[kept++] = column[k];
      rows->place[origin[k]] = kept - 1;
    }
    rows->start[i + 1] = kept;
  }
  return PETSC_SUCCESS;
}

static bool FindPattern(hsspc_mpi_pc *pc, const GivenRows *given, Rows *rows)
{
  PetscInt *origin = Allocate(pc, given->nnz, sizeof *origin);

  rows->start  = Allocate(pc, given->n + 1, sizeof *rows->start);
  rows->column = Allocate(pc, given->nnz, sizeof *rows->column);
  rows->place  = Allocate(pc, given->nnz, sizeof *rows->place);
  const bool found = !pc->call.status && !SortRows(given, origin, rows);
  free(origin);
  return found;
}

/* The sums are checked, since finite duplicates can overflow. */
static bool SumValues(hsspc_mpi_pc *pc, const char role[], const Rows *rows, const double value[], PetscScalar **sums)
{
  if (!(*sums = Allocate(pc, rows->start[rows->n], sizeof **sums))) return false;
  for (int64_t k = 0; k < rows->given; k++) (*sums)[rows->place[k]] += value[k];
  for (int64_t i = 0; i < rows->n; i++) {
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
      const double  sum = PetscRealPart((*sums)[k]);
      const int64_t row = rows->first + i + rows->base, column = (int64_t)rows->column[k] + rows->base;

      if (!isfinite(sum))
        return Refuse(pc, HSSPC_INVALID_INPUT, "the matrix holds %s in row %" PRId64 ", column %" PRId64 "; every value must be finite, so check its "
                      "assembly", NameOfNonFinite(sum), row, column);
      if (role && row == column && sum < 0)
        return Refuse(pc, HSSPC_INVALID_INPUT, "row %" PRId64 " has a negative diagonal entry; pass the matrix positive (semi)definite, whatever "
                      "the signs of the system", row);
    }
  }
  return true;
}

static PetscErrorCode Fill(const Rows *rows, const PetscScalar sums[])
{
  for (int64_t i = 0; i < rows->n; i++) {
    const PetscInt row = (PetscInt)(rows->first + i), k = rows->start[i];

    PetscCall(MatSetValues(rows->mat, 1, &row, rows->start[i + 1] - k, rows->column + k, sums + k, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(rows->mat, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(rows->mat, MAT_FINAL_ASSEMBLY));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateMat(hsspc_mpi_pc *pc, Rows *rows, const PetscScalar sums[])
{
  const PetscInt n = (PetscInt)rows->n, total = (PetscInt)rows->total;

  PetscCall(MatCreate(pc->comm, &rows->mat));
  PetscCall(MatSetSizes(rows->mat, n, n, total, total));
  PetscCall(MatSetType(rows->mat, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(rows->mat, rows->start, rows->column, sums));
  PetscCall(MatMPIAIJSetPreallocationCSR(rows->mat, rows->start, rows->column, sums));
  PetscCall(MatSetOption(rows->mat, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  return PETSC_SUCCESS;
}

static bool SamePattern(const Rows *a, const Rows *b)
{
  return a->mat && a->n == b->n && !memcmp(a->start, b->start, (size_t)(a->n + 1) * sizeof *a->start) &&
         !memcmp(a->column, b->column, (size_t)a->start[a->n] * sizeof *a->column);
}

/* Agrees, after putting the name of an auxiliary matrix before this rank's message. */
static bool AgreeOn(hsspc_mpi_pc *pc, const char role[], bool passed)
{
  char cause[MESSAGE_BYTES];

  if (!passed && role) {
    const int status = pc->call.status;

    strcpy(cause, pc->call.message);
    pc->call.status = HSSPC_SUCCESS;
    Refuse(pc, status, "the %s matrix: %s", role, cause);
  }
  return Agree(pc);
}

/* Ends by swapping `fresh` and `rows`, unless it fails. */
static PetscErrorCode Replace(hsspc_mpi_pc *pc, const char role[], const GivenRows *given, Rows *fresh, PetscScalar **sums, Rows *rows)
{
  if (!AgreeOn(pc, role, CheckArrays(pc, given))) return PETSC_SUCCESS;
  PetscCall(FindLayout(pc, fresh));
  const bool passed = CheckTotal(pc, fresh->total) && CheckStarts(pc, given, fresh->first) && CheckColumns(pc, given, fresh) &&
                      FindPattern(pc, given, fresh) && SumValues(pc, role, fresh, given->value, sums);
  if (!AgreeOn(pc, role, passed)) return PETSC_SUCCESS;

  bool differs = !SamePattern(rows, fresh);
  PetscCall(Anywhere(pc, &differs));
  if (differs) {
    PetscCall(CreateMat(pc, fresh, *sums));
  } else {
    PetscCall(Fill(rows, *sums));
    fresh->mat = rows->mat;
    rows->mat  = NULL;
  }
  const Rows old = *rows;
  *rows          = *fresh;
  *fresh         = old;
  return PETSC_SUCCESS;
}

PetscErrorCode SetRows(hsspc_mpi_pc *pc, const char role[], const GivenRows *given, Rows *rows)
{
  Rows                 fresh = {.n = given->n, .given = given->nnz, .base = given->column.base};
  PetscScalar         *sums  = NULL;
  const PetscErrorCode error = Replace(pc, role, given, &fresh, &sums, rows);

  free(sums);
  PetscCall(DestroyRows(&fresh));
  return error;
}

PetscErrorCode SetValuesOfRows(hsspc_mpi_pc *pc, const double value[], Rows *rows)
{
  PetscScalar   *sums  = NULL;
  PetscErrorCode error = PETSC_SUCCESS;

  if (CheckArray(pc, "value", value, rows->given, sizeof *value) && SumValues(pc, NULL, rows, value, &sums) && Agree(pc)) error = Fill(rows, sums);
  free(sums);
  return error;
}
