#include "declarations.h"
#include "rows.h"

void FreeDeclarations(Declarations *declared)
{
  free(declared->is_pressure);
  free(declared->component);
  free(declared->coordinates);
  for (int role = 0; role < ROLES; role++) FreePattern(&declared->auxiliary[role]);
  *declared = (Declarations){.dimension = 0};
}

PetscErrorCode DestroyDeclarations(Declarations *declared)
{
  PetscCall(MatNullSpaceDestroy(&declared->null_space));
  PetscCall(MatNullSpaceDestroy(&declared->near_null_space));
  for (int role = 0; role < ROLES; role++) PetscCall(DestroyRows(&declared->auxiliary[role]));
  FreeDeclarations(declared);
  return PETSC_SUCCESS;
}

/* Takes over a label for each row, or NULL. A time loop that declares the same again keeps its analysis. */
static PetscErrorCode AdoptLabels(hsspc_mpi_pc *pc, uint8_t *labels, uint8_t **kept)
{
  bool differs = labels && *kept ? memcmp(labels, *kept, (size_t)pc->matrix.n) != 0 : labels != *kept;

  free(*kept);
  *kept = labels;
  PetscCall(Anywhere(pc, &differs));
  if (differs) MarkStale(pc, STALE_FIELDS);
  return PETSC_SUCCESS;
}

static bool CheckList(hsspc_mpi_pc *pc, const char count_name[], int64_t count, const char name[], Indices list)
{
  return CheckHasMatrix(pc) && CheckBase(pc, list.base) && CheckCount(pc, count_name, count) && CheckArray(pc, name, list.items, count, list.width);
}

static bool MarkPressures(hsspc_mpi_pc *pc, int64_t count, Indices index, uint8_t is_pressure[])
{
  const Range own = {pc->matrix.first, pc->matrix.n, "list this rank's own rows, by their global numbers"};
  char        fault[TEXT_BYTES] = "is repeated; list each unknown once";
  int64_t     k;

  if (!FindOutside(index, count, own, &k, fault))
    for (k = 0; k < count && !is_pressure[Item(index, k) - index.base - own.first]++;) k++;
  return k == count || Refuse(pc, HSSPC_INVALID_INPUT, "pressure index %" PRId64 " at position %" PRId64 " %s", Item(index, k), k + index.base, fault);
}

static PetscErrorCode SetPressure(hsspc_mpi_pc *pc, int64_t count, Indices index)
{
  uint8_t *is_pressure = CheckList(pc, "count", count, "index", index) ? Allocate(pc, pc->matrix.n, 1) : NULL;

  if (is_pressure && MarkPressures(pc, count, index, is_pressure) && Agree(pc)) return AdoptLabels(pc, is_pressure, &pc->declared.is_pressure);
  free(is_pressure);
  return PETSC_SUCCESS;
}

int hsspc_mpi_set_pressure(hsspc_mpi_pc *pc, int64_t count, const int32_t *index, int index_base)
{
  return COLLECTIVE(pc, SetPressure(pc, count, INDICES(index, index_base)));
}

int hsspc_mpi_set_pressure_i64(hsspc_mpi_pc *pc, int64_t count, const int64_t *index, int index_base)
{
  return COLLECTIVE_AS(hsspc_mpi_set_pressure, pc, SetPressure(pc, count, INDICES(index, index_base)));
}

int hsspc_mpi_clear_pressure(hsspc_mpi_pc *pc)
{
  return COLLECTIVE(pc, Agree(pc) ? AdoptLabels(pc, NULL, &pc->declared.is_pressure) : PETSC_SUCCESS);
}

static bool CopyComponents(hsspc_mpi_pc *pc, Indices label, uint8_t component[])
{
  const Range known = {0, MAX_COMPONENTS, "number the components from index_base, and give pressures any of those numbers"};
  char        fault[TEXT_BYTES];
  int64_t     i;

  if (FindOutside(label, pc->matrix.n, known, &i, fault))
    return Refuse(pc, HSSPC_INVALID_INPUT, "component label %" PRId64 " in row %" PRId64 " %s", Item(label, i), pc->matrix.first + i + label.base, fault);
  for (i = 0; i < pc->matrix.n; i++) component[i] = (uint8_t)(Item(label, i) - label.base);
  return true;
}

static PetscErrorCode SetComponents(hsspc_mpi_pc *pc, int64_t n, Indices label)
{
  bool any = n > 0;

  if (!CheckList(pc, "n", n, "label", label) || !Agree(pc)) return PETSC_SUCCESS;
  PetscCall(Anywhere(pc, &any));
  if (!any) return AdoptLabels(pc, NULL, &pc->declared.component);

  uint8_t *component = CheckLength(pc, n) ? Allocate(pc, n, 1) : NULL;
  if (component && CopyComponents(pc, label, component) && Agree(pc)) return AdoptLabels(pc, component, &pc->declared.component);
  free(component);
  return PETSC_SUCCESS;
}

int hsspc_mpi_set_components(hsspc_mpi_pc *pc, int64_t n, const int32_t *label, int index_base)
{
  return COLLECTIVE(pc, SetComponents(pc, n, INDICES(label, index_base)));
}

int hsspc_mpi_set_components_i64(hsspc_mpi_pc *pc, int64_t n, const int64_t *label, int index_base)
{
  return COLLECTIVE_AS(hsspc_mpi_set_components, pc, SetComponents(pc, n, INDICES(label, index_base)));
}

static bool CheckPoints(hsspc_mpi_pc *pc, int64_t dimension, int64_t count, const double coordinates[])
{
  const int64_t n = pc->matrix.n;

  if (!CheckHasMatrix(pc) || !CheckCount(pc, "count", count) || !CheckArray(pc, "coordinates", coordinates, count, sizeof *coordinates)) return false;
  if (!count) return true;
  if (dimension < 1 || dimension > 3) return Refuse(pc, HSSPC_INVALID_INPUT, "dimension is %" PRId64 "; pass 1, 2 or 3 numbers for each point", dimension);
  if ((!n || n % count) && count * dimension > n)
    return Refuse(pc, HSSPC_INVALID_INPUT, "%" PRId64 " points do not fit this rank's %" PRId64 " unknowns; pass one for each unknown, for each node "
                  "if all nodes have equally many unknowns, or for each node of the velocity", count, n);
  for (int64_t k = 0; k < count * dimension; k++)
    if (!isfinite(coordinates[k]))
      return Refuse(pc, HSSPC_INVALID_INPUT, "point %" PRId64 " (counted from 0) has a coordinate that is NaN or infinite; pass finite ones", k / dimension);
  return true;
}

static PetscErrorCode SetCoordinates(hsspc_mpi_pc *pc, int64_t dimension, int64_t count, const double coordinates[])
{
  Declarations *declared = &pc->declared;
  PetscReal    *copy     = CheckPoints(pc, dimension, count, coordinates) ? Allocate(pc, count * dimension, sizeof *copy) : NULL;
  bool          any      = count > 0;

  ShareNumber(pc, "dimension", dimension);
  if (!Agree(pc)) {
    free(copy);
    return PETSC_SUCCESS;
  }
  for (int64_t k = 0; k < count * dimension; k++) copy[k] = coordinates[k];
  free(declared->coordinates);
  declared->coordinates = copy;
  declared->points      = (PetscInt)count;
  PetscCall(Anywhere(pc, &any));
  declared->dimension = any ? (PetscInt)dimension : 0;
  MarkStale(pc, STALE_SETTINGS);
  return PETSC_SUCCESS;
}

int hsspc_mpi_set_coordinates(hsspc_mpi_pc *pc, int64_t dimension, int64_t count, const double *coordinates)
{
  return COLLECTIVE(pc, SetCoordinates(pc, dimension, count, coordinates));
}
