#include "rows.h"
#include "aij.h"

PetscErrorCode HSSFreeRowsCopy(HSSRowsCopy *copy)
{
  PetscFunctionBegin;
  copy->rows = copy->entries = 0;
  PetscCall(PetscFree(copy->start));
  PetscCall(PetscFree(copy->column));
  PetscCall(PetscFree(copy->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeRoom(size_t rows, size_t entries, HSSRowsCopy *copy)
{
  PetscFunctionBegin;
  if (copy->start && rows <= copy->rows && entries <= copy->entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HSSFreeRowsCopy(copy));
  PetscCall(PetscMalloc1(rows + 1, &copy->start));
  PetscCall(PetscMalloc1(entries, &copy->column));
  PetscCall(PetscMalloc1(entries, &copy->value));
  copy->rows    = rows;
  copy->entries = entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the owned columns and the ghosts of each row into one array. */
static PetscErrorCode Join(const HSSArrays *arrays, HSSRowsView *view)
{
  const PetscInt n       = arrays->rows;
  size_t         entries = 0;
  uint32_t       next    = 0;

  PetscFunctionBegin;
  for (int side = 0; side < arrays->count; side++) entries += (size_t)arrays->part[side].start[n];
  PetscCheck(entries <= UINT32_MAX && view->rows.owned + view->rows.ghost_count <= INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A rank takes at most 2^31 rows and 2^32 entries; use more ranks");
  PetscCall(MakeRoom((size_t)n, entries, &view->copy));
  uint32_t *const    start = view->copy.start, *const column = view->copy.column;
  PetscScalar *const value = view->copy.value;
  for (PetscInt i = 0; i < n; i++) {
    start[i] = next;
    for (int side = 0; side < arrays->count; side++) {
      const PetscInt     offset = side * n, end = arrays->part[side].start[i + 1], *from = arrays->part[side].column;
      const PetscScalar *entry = arrays->part[side].value;

      for (PetscInt k = arrays->part[side].start[i]; k < end; k++, next++) {
        column[next] = (uint32_t)(offset + from[k]);
        value[next]  = entry[k];
      }
    }
  }
  start[n]             = next;
  view->rows.row_start = start;
  view->rows.column    = column;
  view->rows.value     = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSGetRows(Mat mat, HSSRowsView *view)
{
  HSSArrays   arrays;
  PetscLayout columns;
  PetscInt    first, total;
  uint64_t   *ghosts;

  PetscFunctionBegin;
  PetscCall(HSSAsAIJ(mat, &view->aij));
  PetscCall(MatGetOwnershipRange(view->aij, &first, NULL));
  PetscCall(MatGetSize(view->aij, &total, NULL));
  PetscCall(HSSGetArrays(view->aij, &arrays));
  PetscCall(PetscMalloc1(arrays.ghost_count, &ghosts));
  PetscCall(MatGetLayouts(view->aij, NULL, &columns));
  for (PetscInt k = 0; k < arrays.ghost_count; k++) {
    PetscMPIInt owner = 0;
    PetscInt    place = 0;

    PetscCall(PetscLayoutFindOwnerIndex(columns, arrays.ghosts[k], &owner, &place));
    ghosts[k] = (uint64_t)owner << 32 | (uint64_t)place;
  }
  view->ghosts = ghosts;
  view->rows   = (HSSRows){.first = first, .total = total, .owned = arrays.rows, .ghost_count = arrays.ghost_count, .ghosts = ghosts};
  if (arrays.count == 1 && sizeof(PetscInt) == sizeof(uint32_t)) {
    /* Without a shift or compression these are the matrix's own arrays, which last as long as view->aij. */
    view->rows.row_start = (const uint32_t *)arrays.part[0].start;
    view->rows.column    = (const uint32_t *)arrays.part[0].column;
    view->rows.value     = arrays.part[0].value;
  } else PetscCall(Join(&arrays, view));
  PetscCall(HSSRestoreArrays(&arrays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSRestoreRows(HSSRowsView *view)
{
  PetscFunctionBegin;
  PetscCall(HSSFreeRowsCopy(&view->copy));
  PetscCall(PetscFree(view->ghosts));
  PetscCall(MatDestroy(&view->aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}
