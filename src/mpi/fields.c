#include "fields.h"
#include "declarations.h"

enum { PRESSURE = MAX_COMPONENTS, FIELDS };

static int FieldOf(const Declarations *declared, int64_t i)
{
  if (declared->is_pressure[i]) return PRESSURE;
  return declared->component ? declared->component[i] : 0;
}

static PetscErrorCode CreateIndexSet(hsspc_mpi_pc *pc, int field, IS *is)
{
  PetscInt *index, count = 0;

  for (int64_t i = 0; i < pc->matrix.n; i++) count += FieldOf(&pc->declared, i) == field;
  PetscCall(PetscMalloc1(count, &index));
  for (int64_t i = 0, k = 0; i < pc->matrix.n; i++)
    if (FieldOf(&pc->declared, i) == field) index[k++] = (PetscInt)(pc->matrix.first + i);
  return ISCreateGeneral(pc->comm, count, index, PETSC_OWN_POINTER, is);
}

/* The adapter takes each field that is no constraint as a component. */
static PetscErrorCode DeclareComponents(hsspc_mpi_pc *pc, const char **constraints)
{
  int  used[FIELDS] = {0};
  char name[TEXT_BYTES];
  IS   is;

  for (int64_t i = 0; i < pc->matrix.n; i++) used[FieldOf(&pc->declared, i)] = 1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, used, FIELDS, MPI_INT, MPI_MAX, pc->comm));
  for (int field = 0; field < FIELDS; field++) {
    if (!used[field]) continue;
    snprintf(name, sizeof name, "component_%d", field);
    PetscCall(CreateIndexSet(pc, field, &is));
    PetscCall(PCFieldSplitSetIS(pc->pc, field == PRESSURE ? "pressure" : name, is));
    PetscCall(ISDestroy(&is));
  }
  *constraints = used[PRESSURE] ? "pressure" : "none";
  return PETSC_SUCCESS;
}

PetscErrorCode DeclareFields(hsspc_mpi_pc *pc)
{
  const Declarations *declared    = &pc->declared;
  const char         *constraints = declared->is_pressure ? "auto" : pc->own_options[CONSTRAINTS];
  IS                  pressure    = NULL;

  PetscCall(PCReset(pc->pc));
  if (declared->component) PetscCall(DeclareComponents(pc, &constraints));
  else if (declared->is_pressure) PetscCall(CreateIndexSet(pc, PRESSURE, &pressure));
  PetscCall(hsspc_petsc_set_pressure(pc->pc, pressure));
  PetscCall(ISDestroy(&pressure));
  PetscCall(hsspc_petsc_set_option(pc->pc, "constraints", constraints));
  return hsspc_petsc_set_option(pc->pc, "block_size", declared->component ? "auto" : pc->own_options[BLOCK_SIZE]);
}
