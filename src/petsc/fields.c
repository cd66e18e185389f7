#include "fields.h"

#define UNASSIGNED UINT8_MAX

static PetscErrorCode NewField(HSSFields *fields, const char name[], IS is)
{
  PetscFunctionBegin;
  if (name) PetscCall(PetscStrncpy(fields->name[fields->count], name, HSS_NAME_BYTES));
  else PetscCall(PetscSNPrintf(fields->name[fields->count], HSS_NAME_BYTES, "%" PetscInt_FMT, fields->count));
  PetscCall(PetscObjectReference((PetscObject)is));
  fields->is[fields->count++] = is;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks rows that the index set of another rank lists. */
static PetscErrorCode MarkAtOwners(Mat mat, PetscInt count, const PetscInt index[], HSSFields *fields)
{
  Vec                marks;
  const PetscScalar *mark;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(mat, NULL, &marks));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecSetValue(marks, index[k], 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(marks));
  PetscCall(VecAssemblyEnd(marks));
  PetscCall(VecGetArrayRead(marks, &mark));
  for (PetscInt i = 0; i < fields->rows; i++)
    if (mark[i] != 0) fields->field[i] = (uint8_t)fields->count;
  PetscCall(VecRestoreArrayRead(marks, &mark));
  PetscCall(VecDestroy(&marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddIndexSet(PC_HSS *hss, Mat mat, const char name[], IS is, HSSFields *fields)
{
  enum { ELSEWHERE, OUTSIDE };
  PetscInt        first, total, count, found[2] = {0, 0};
  const PetscInt *index;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(mat, &first, NULL));
  PetscCall(MatGetSize(mat, &total, NULL));
  PetscCall(ISGetLocalSize(is, &count));
  PetscCall(ISGetIndices(is, &index));
  for (PetscInt k = 0; k < count; k++) {
    if (index[k] >= first && index[k] - first < fields->rows) fields->field[index[k] - first] = (uint8_t)fields->count;
    else found[index[k] < 0 || index[k] >= total ? OUTSIDE : ELSEWHERE]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPIU_INT, MPI_SUM, hss->comm));
  if (found[OUTSIDE]) {
    PetscCall(HSSFail(hss, "field %s lists %" PetscInt_FMT " indices outside the %" PetscInt_FMT " rows of the matrix; declare "
                      "the fields again when the size changes", name ? name : "without a name", found[OUTSIDE], total));
  } else if (found[ELSEWHERE]) PetscCall(MarkAtOwners(mat, count, index, fields));
  PetscCall(ISRestoreIndices(is, &index));
  PetscCall(NewField(fields, name, is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromBlockSize(Mat mat, PetscInt block_size, HSSFields *fields)
{
  PetscInt first;

  PetscFunctionBegin;
  if (block_size < 2 || block_size > HSS_MAX_FIELDS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(mat, &first, NULL));
  for (PetscInt i = 0; i < fields->rows; i++) fields->field[i] = (uint8_t)((first + i) % block_size);
  while (fields->count < block_size) PetscCall(NewField(fields, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromNest(PC_HSS *hss, Mat mat, HSSFields *fields)
{
  IS        rows[HSS_MAX_FIELDS];
  PetscInt  count;
  PetscBool nest;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATNEST, &nest));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSize(mat, &count, NULL));
  if (count < 2 || count > HSS_MAX_FIELDS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetISs(mat, rows, NULL));
  for (PetscInt k = 0; k < count; k++) PetscCall(AddIndexSet(hss, mat, NULL, rows[k], fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM passes a field's near-null space on to its index set only if it is also asked for a DM of that field. */
static PetscErrorCode InheritNearNullSpace(DM dm, PetscInt count, PetscInt field, IS is)
{
  PetscObject discretization = NULL, space = NULL;
  PetscInt    known;

  PetscFunctionBegin;
  PetscCall(DMGetNumFields(dm, &known));
  if (known == count) PetscCall(DMGetField(dm, field, NULL, &discretization));
  if (discretization) PetscCall(PetscObjectQuery(discretization, "nearnullspace", &space));
  if (space) PetscCall(PetscObjectCompose((PetscObject)is, "nearnullspace", space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike DMCreateFieldIS, the decomposition also knows the fields of a DMDA and a DMStag. */
static PetscErrorCode FromDM(PC_HSS *hss, Mat mat, HSSFields *fields)
{
  DM        dm;
  PetscInt  count = 0, rows = 0, size;
  char    **names = NULL;
  IS       *sets  = NULL;
  PetscBool fits;

  PetscFunctionBegin;
  PetscCall(PCGetDM(hss->pc, &dm));
  if (!dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateFieldDecomposition(dm, &count, &names, &sets, NULL));
  for (PetscInt k = 0; sets && k < count; k++) {
    PetscCall(ISGetLocalSize(sets[k], &size));
    rows += size;
  }
  PetscCall(HSSEverywhere(hss->comm, (PetscBool)(sets && count >= 2 && count <= HSS_MAX_FIELDS && rows == fields->rows), &fits));
  for (PetscInt k = 0; k < count; k++) {
    if (fits) PetscCall(InheritNearNullSpace(dm, count, k, sets[k]));
    if (fits) PetscCall(AddIndexSet(hss, mat, names ? names[k] : NULL, sets[k], fields));
    if (names) PetscCall(PetscFree(names[k]));
    if (sets) PetscCall(ISDestroy(&sets[k]));
  }
  PetscCall(PetscFree(names));
  PetscCall(PetscFree(sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields that the matrices and the DM have without any declaration. */
static PetscErrorCode FromStructure(PC_HSS *hss, Mat amat, Mat pmat, HSSFields *fields)
{
  PetscFunctionBegin;
  fields->origin = "the nest";
  PetscCall(FromNest(hss, pmat, fields));
  if (!fields->count) PetscCall(FromNest(hss, amat, fields));
  if (fields->count) PetscFunctionReturn(PETSC_SUCCESS);
  fields->origin = "the DM";
  PetscCall(FromDM(hss, pmat, fields));
  if (fields->count) PetscFunctionReturn(PETSC_SUCCESS);
  fields->origin = "the block size";
  PetscCall(FromBlockSize(pmat, fields->block_size, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFields(PetscInt rows, PetscInt block_size, HSSFields *fields)
{
  PetscFunctionBegin;
  fields->rows       = rows;
  fields->block_size = block_size;
  PetscCall(HSSNewLabels(rows, &fields->field));
  memset(fields->field, UNASSIGNED, (size_t)rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the field that joins those of the `numbered` fields that a split lists. */
static PetscErrorCode AddGroup(PC_HSS *hss, const HSSSplit *split, const HSSFields *numbered, HSSFields *fields)
{
  IS is = NULL;

  PetscFunctionBegin;
  if (numbered->count < HSS_MAX_FIELDS && split->members >> numbered->count)
    PetscCall(HSSFail(hss, "PCFieldSplitSetFields gave '%s' a number beyond the %" PetscInt_FMT " fields of the matrix; call "
                      "PCFieldSplitSetBlockSize, or use PCFieldSplitSetIS", split->name, PetscMax(numbered->count, 1)));
  for (PetscInt i = 0; i < fields->rows; i++)
    if (numbered->field[i] != UNASSIGNED && split->members >> numbered->field[i] & 1) fields->field[i] = (uint8_t)fields->count;
  for (PetscInt k = 0; k < numbered->count; k++)
    if (split->members == UINT64_C(1) << k) is = numbered->is[k];
  PetscCall(NewField(fields, split->name, is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The numbers of PCFieldSplitSetFields are the blocks of a nest, else the places in a block, else the DM's fields. */
static PetscErrorCode FindNumberedFields(PC_HSS *hss, Mat pmat, HSSFields *numbered)
{
  PetscFunctionBegin;
  PetscCall(FromNest(hss, pmat, numbered));
  if (!numbered->count) PetscCall(FromBlockSize(pmat, numbered->block_size, numbered));
  if (!numbered->count) PetscCall(FromDM(hss, pmat, numbered));
  /* Like PCFIELDSPLIT, take as many places as there are splits. */
  if (!numbered->count) PetscCall(FromBlockSize(pmat, hss->split_count, numbered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromSplits(PC_HSS *hss, Mat pmat, HSSFields *fields)
{
  HSSFields numbered = {.count = 0};

  PetscFunctionBegin;
  for (const HSSSplit *split = hss->splits; split < hss->splits + hss->split_count; split++) {
    if (!split->is && !numbered.field) {
      PetscCall(StartFields(fields->rows, fields->block_size, &numbered));
      PetscCall(FindNumberedFields(hss, pmat, &numbered));
    }
    if (split->is) PetscCall(AddIndexSet(hss, pmat, split->name, split->is, fields));
    else PetscCall(AddGroup(hss, split, &numbered, fields));
  }
  /* The number of a nest's blocks is no period of its rows. */
  if (numbered.is[0]) PetscCall(MatGetBlockSize(pmat, &fields->block_size));
  PetscCall(HSSDestroyFields(&numbered));
  hss->splits_used = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PCFIELDSPLIT, the rows that no field lists form one more. */
static PetscErrorCode AddRemainder(PC_HSS *hss, HSSFields *fields)
{
  PetscBool complete = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < fields->rows; i++) {
    if (fields->field[i] != UNASSIGNED) continue;
    fields->field[i] = (uint8_t)fields->count;
    complete         = PETSC_FALSE;
  }
  if (fields->count) PetscCall(HSSEverywhere(hss->comm, complete, &complete));
  if (!fields->count || !complete) PetscCall(NewField(fields, "rest", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSFindFields(PC_HSS *hss, Mat amat, Mat pmat, HSSFields *fields)
{
  PetscInt rows, block_size;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(pmat, &rows, NULL));
  PetscCall(MatGetBlockSize(pmat, &block_size));
  if (hss->split_block_size) block_size = hss->split_block_size;
  if (hss->block_size) block_size = hss->block_size;
  PetscCall(StartFields(rows, block_size, fields));

  fields->declared = (PetscBool)(hss->pressure || hss->split_count);
  if (hss->pressure) {
    fields->origin = "hsspc_petsc_set_pressure";
    PetscCall(AddIndexSet(hss, pmat, "pressure", hss->pressure, fields));
  } else if (hss->block_size) {
    fields->origin = "-pc_hss_block_size";
    PetscCall(FromBlockSize(pmat, hss->block_size, fields));
  } else if (hss->split_count) {
    fields->origin = "the PCFieldSplit calls";
    PetscCall(FromSplits(hss, pmat, fields));
  } else PetscCall(FromStructure(hss, amat, pmat, fields));
  PetscCall(AddRemainder(hss, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSDestroyFields(HSSFields *fields)
{
  PetscFunctionBegin;
  while (fields->count > 0) PetscCall(ISDestroy(&fields->is[--fields->count]));
  PetscCall(PetscFree(fields->field));
  PetscCall(PetscFree(fields->is_pressure));
  PetscCall(PetscFree(fields->component));
  PetscFunctionReturn(PETSC_SUCCESS);
}
