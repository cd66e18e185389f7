#include "checks.h"

bool CheckBase(hsspc_mpi_pc *pc, int base)
{
  return base == 0 || base == 1 || Refuse(pc, HSSPC_INVALID_INPUT, "index_base is %d; pass 0 or 1, the number of the first row", base);
}

bool CheckCount(hsspc_mpi_pc *pc, const char name[], int64_t count)
{
  if (count < 0) return Refuse(pc, HSSPC_INVALID_INPUT, "%s is %" PRId64 ", which is no size; pass 0 or more, as a 64-bit integer", name, count);
  return count < INT32_MAX ||
         Refuse(pc, HSSPC_INVALID_INPUT, "%s is %" PRId64 ", which is too large for one process; check the sizes, or use more ranks", name, count);
}

bool CheckArray(hsspc_mpi_pc *pc, const char name[], const void *array, int64_t count, size_t width)
{
  if (!count) return true;
  if (!array) return Refuse(pc, HSSPC_INVALID_INPUT, "%s is NULL; pass the address of the data", name);
  return (uintptr_t)array % width == 0 || Refuse(pc, HSSPC_INVALID_INPUT, "%s is not aligned to %zu bytes; check its type", name, width);
}

bool CheckText(hsspc_mpi_pc *pc, const char name[], const char text[])
{
  return CheckArray(pc, name, text, 1, sizeof *text);
}

bool CheckHasMatrix(hsspc_mpi_pc *pc)
{
  return pc->matrix.mat || Refuse(pc, HSSPC_OUT_OF_ORDER, "there is no matrix; call hsspc_mpi_set_matrix before %s", pc->call.name);
}

bool CheckLength(hsspc_mpi_pc *pc, int64_t n)
{
  if (!CheckHasMatrix(pc)) return false;
  return n == pc->matrix.n ||
         Refuse(pc, HSSPC_INVALID_INPUT, "n is %" PRId64 " but the matrix has %" PRId64 " rows on this rank; pass only its own part", n, pc->matrix.n);
}

const char *NameOfNonFinite(double value)
{
  return isnan(value) ? "NaN" : "infinity";
}

bool CheckVector(hsspc_mpi_pc *pc, const char name[], const double vector[])
{
  const Rows *matrix = &pc->matrix;

  if (!CheckArray(pc, name, vector, matrix->n, sizeof *vector)) return false;
  for (int64_t i = 0; i < matrix->n; i++)
    if (!isfinite(vector[i]))
      return Refuse(pc, HSSPC_INVALID_INPUT, "%s holds %s in row %" PRId64 "; every value must be finite, so check the code that fills it", name,
                    NameOfNonFinite(vector[i]), matrix->first + i + matrix->base);
  return true;
}

/* The position of the first index outside the range, or else the count. */
static int64_t FirstOutside(Indices indices, int64_t count, const Range *range)
{
  const int64_t least = range->first + indices.base;
  int64_t       k     = 0;

  while (k < count && Item(indices, k) >= least && Item(indices, k) < least + range->size) k++;
  return k;
}

bool FindOutside(Indices indices, int64_t count, Range range, int64_t *position, char fault[TEXT_BYTES])
{
  const int     base  = indices.base;
  const Indices other = {indices.items, indices.width, 1 - base};

  *position = FirstOutside(indices, count, &range);
  if (*position == count) return false;

  const int used = snprintf(fault, TEXT_BYTES, "lies outside %" PRId64 " to %" PRId64 "; ", range.first + base, range.first + range.size + base - 1);
  if (FirstOutside(other, count, &range) < count) snprintf(fault + used, TEXT_BYTES - used, "%s", range.cure);
  else snprintf(fault + used, TEXT_BYTES - used, "these indices look %d-based, but index_base is %d", other.base, base);
  return true;
}

void *Allocate(hsspc_mpi_pc *pc, int64_t count, size_t width)
{
  void *array = calloc((size_t)PetscMax(count, 1), width);

  if (!array) Refuse(pc, HSSPC_OUT_OF_MEMORY, "could not allocate %.0f MiB; free some memory, or use more nodes", ceil((double)count * width / 1048576));
  return array;
}
