#include "aij.h"

PetscErrorCode HSSGetArrays(Mat aij, HSSArrays *arrays)
{
  PetscBool sequential, done;

  PetscFunctionBegin;
  *arrays = (HSSArrays){.part[0].mat = aij};
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)aij, MATSEQAIJ, &sequential));
  if (!sequential) {
    PetscCall(MatMPIAIJGetSeqAIJ(aij, &arrays->part[0].mat, &arrays->part[1].mat, &arrays->ghosts));
    PetscCall(MatGetSize(arrays->part[1].mat, NULL, &arrays->ghost_count));
  }
  arrays->count = arrays->ghost_count ? 2 : 1;
  for (int k = 0; k < arrays->count; k++) {
    const Mat mat = arrays->part[k].mat;

    PetscCall(MatGetRowIJ(mat, 0, PETSC_FALSE, PETSC_FALSE, &arrays->rows, &arrays->part[k].start, &arrays->part[k].column, &done));
    PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The matrix does not give its rows; use -mat_type aij");
    PetscCall(MatSeqAIJGetArrayRead(mat, &arrays->part[k].value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSRestoreArrays(HSSArrays *arrays)
{
  PetscBool done;

  PetscFunctionBegin;
  for (int k = 0; k < arrays->count; k++) {
    const Mat mat = arrays->part[k].mat;

    PetscCall(MatSeqAIJRestoreArrayRead(mat, &arrays->part[k].value));
    PetscCall(MatRestoreRowIJ(mat, 0, PETSC_FALSE, PETSC_FALSE, &arrays->rows, &arrays->part[k].start, &arrays->part[k].column, &done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix inside a virtual transpose, or NULL. */
static PetscErrorCode GetTransposed(Mat mat, Mat *inside)
{
  PetscBool plain, hermitian;

  PetscFunctionBegin;
  *inside = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATTRANSPOSEVIRTUAL, &plain));
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATHERMITIANTRANSPOSEVIRTUAL, &hermitian));
  if (plain) PetscCall(MatTransposeGetMat(mat, inside));
  if (hermitian) PetscCall(MatHermitianTransposeGetMat(mat, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers *least to the storage of any part of the matrix on this rank. */
static PetscErrorCode LowerStorage(Mat mat, int *least)
{
  Mat           inside, **blocks;
  MatFactorType factor;
  PetscInt      rows, columns;
  PetscBool     nest, stores, assembled;

  PetscFunctionBegin;
  PetscCall(GetTransposed(mat, &inside));
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATNEST, &nest));
  if (inside) {
    PetscCall(LowerStorage(inside, least));
  } else if (nest) {
    PetscCall(MatNestGetSubMats(mat, &rows, &columns, &blocks));
    for (PetscInt k = 0; k < rows * columns; k++)
      if (blocks[k / columns][k % columns]) PetscCall(LowerStorage(blocks[k / columns][k % columns], least));
  } else if (!((PetscObject)mat)->type_name) {
    *least = PetscMin(*least, HSS_UNASSEMBLED);
  } else {
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)mat, &stores, MATIS, MATHYPRE, MATMPISELL, MATCONSTANTDIAGONAL, "diagonal", ""));
    if (!stores) PetscCall(MatHasOperation(mat, MATOP_GET_ROW, &stores));
    PetscCall(MatAssembled(mat, &assembled));
    PetscCall(MatGetFactorType(mat, &factor));
    if (!stores || factor != MAT_FACTOR_NONE) *least = HSS_MATRIX_FREE;
    else if (!assembled) *least = PetscMin(*least, HSS_UNASSEMBLED);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSGetStorage(Mat mat, HSSStorage *storage)
{
  int least = HSS_ASSEMBLED;

  PetscFunctionBegin;
  PetscCall(LowerStorage(mat, &least));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)mat)));
  *storage = (HSSStorage)least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block of a nest, with the indices that its local columns and its ghosts have in the whole. */
typedef struct {
  Mat       aij;
  HSSArrays arrays;
  PetscInt *column[2];
} NestBlock;

static PetscErrorCode OpenBlock(Mat given, IS columns, NestBlock *block)
{
  const PetscInt *index;
  PetscInt        owned;
  PetscLayout     layout;
  PetscSF         ghosts;

  PetscFunctionBegin;
  PetscCall(HSSAsAIJ(given, &block->aij));
  PetscCall(HSSGetArrays(block->aij, &block->arrays));
  PetscCall(ISGetLocalSize(columns, &owned));
  PetscCall(PetscMalloc2(owned, &block->column[0], block->arrays.ghost_count, &block->column[1]));
  PetscCall(ISGetIndices(columns, &index));
  PetscCall(PetscArraycpy(block->column[0], index, owned));
  PetscCall(ISRestoreIndices(columns, &index));
  PetscCall(MatGetLayouts(block->aij, NULL, &layout));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)given), &ghosts));
  PetscCall(PetscSFSetGraphLayout(ghosts, layout, block->arrays.ghost_count, NULL, PETSC_COPY_VALUES, block->arrays.ghosts));
  PetscCall(PetscSFBcastBegin(ghosts, MPIU_INT, block->column[0], block->column[1], MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(ghosts, MPIU_INT, block->column[0], block->column[1], MPI_REPLACE));
  PetscCall(PetscSFDestroy(&ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins row i of a row of blocks, in the numbering of the whole, and returns its length. NULL arrays only count. */
static PetscInt JoinRow(const NestBlock blocks[], PetscInt count, PetscInt i, PetscInt column[], PetscScalar value[])
{
  PetscInt length = 0;

  for (const NestBlock *block = blocks; block < blocks + count; block++) {
    for (int side = 0; side < block->arrays.count; side++) {
      const PetscInt first = block->arrays.part[side].start[i], end = block->arrays.part[side].start[i + 1];

      for (PetscInt k = first; column && k < end; k++) {
        column[length + k - first] = block->column[side][block->arrays.part[side].column[k]];
        value[length + k - first]  = block->arrays.part[side].value[k];
      }
      length += end - first;
    }
  }
  return length;
}

/* Takes all rows of a nest. It counts their entries in room[0] and room[1], for owned and other columns, or inserts
 * them if room is NULL. */
static PetscErrorCode PassOverRows(PetscInt rows, PetscInt columns, const IS row_sets[], const NestBlock blocks[], PetscInt *room[], Mat aij)
{
  PetscLayout     row_layout, column_layout;
  const PetscInt *row;
  PetscInt        count, *column;
  PetscScalar    *value;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(aij, &row_layout, &column_layout));
  for (PetscInt r = 0; r < rows; r++, blocks += columns) {
    PetscInt longest = 0;

    PetscCall(ISGetLocalSize(row_sets[r], &count));
    PetscCall(ISGetIndices(row_sets[r], &row));
    for (PetscInt i = 0; i < count; i++) longest = PetscMax(longest, JoinRow(blocks, columns, i, NULL, NULL));
    PetscCall(PetscMalloc2(longest, &column, longest, &value));
    for (PetscInt i = 0; i < count; i++) {
      const PetscInt length = JoinRow(blocks, columns, i, column, value);

      if (!room) PetscCall(MatSetValues(aij, 1, &row[i], length, column, value, INSERT_VALUES));
      else if (row[i] >= row_layout->rstart && row[i] < row_layout->rend)
        for (PetscInt k = 0; k < length; k++) room[column[k] < column_layout->rstart || column[k] >= column_layout->rend][row[i] - row_layout->rstart]++;
    }
    PetscCall(PetscFree2(column, value));
    PetscCall(ISRestoreIndices(row_sets[r], &row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert would gather an index for every unknown on each rank, and cannot read all types of block. */
static PetscErrorCode NestAsAIJ(Mat nest, Mat *aij)
{
  Mat       **given;
  NestBlock  *blocks;
  IS         *row_sets, *column_sets;
  PetscInt    rows, columns, *room[2];
  PetscLayout row_layout, column_layout;

  PetscFunctionBegin;
  PetscCall(MatNestGetSubMats(nest, &rows, &columns, &given));
  PetscCall(MatGetLayouts(nest, &row_layout, &column_layout));
  PetscCall(PetscCalloc5(rows * columns, &blocks, rows, &row_sets, columns, &column_sets, row_layout->n, &room[0], row_layout->n, &room[1]));
  PetscCall(MatNestGetISs(nest, row_sets, column_sets));
  for (PetscInt k = 0; k < rows * columns; k++)
    if (given[k / columns][k % columns]) PetscCall(OpenBlock(given[k / columns][k % columns], column_sets[k % columns], &blocks[k]));

  PetscCall(MatCreate(PetscObjectComm((PetscObject)nest), aij));
  PetscCall(MatSetLayouts(*aij, row_layout, column_layout));
  PetscCall(MatSetType(*aij, MATAIJ));
  PetscCall(PassOverRows(rows, columns, row_sets, blocks, room, *aij));
  PetscCall(MatSeqAIJSetPreallocation(*aij, 0, room[0]));
  PetscCall(MatMPIAIJSetPreallocation(*aij, 0, room[0], 0, room[1]));
  /* An index set may list rows of another rank, which were not counted. */
  PetscCall(MatSetOption(*aij, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(PassOverRows(rows, columns, row_sets, blocks, NULL, *aij));
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));

  for (NestBlock *block = blocks; block < blocks + rows * columns; block++) {
    PetscCall(HSSRestoreArrays(&block->arrays));
    PetscCall(PetscFree2(block->column[0], block->column[1]));
    PetscCall(MatDestroy(&block->aij));
  }
  PetscCall(PetscFree5(blocks, row_sets, column_sets, room[0], room[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSAsAIJ(Mat mat, Mat *aij)
{
  PetscBool is_aij, nest, disassembles;
  Mat       copy;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)mat, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATNEST, &nest));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)mat, &disassembles, MATMPIBAIJ, MATMPISBAIJ, MATMPISELL, ""));
  if (is_aij) {
    PetscCall(PetscObjectReference((PetscObject)mat));
    *aij = mat;
  } else if (nest) {
    PetscCall(NestAsAIJ(mat, aij));
  } else if (disassembles) {
    /* These conversions take their source apart and assemble it again, which would call for another set-up. */
    PetscCall(MatDuplicate(mat, MAT_COPY_VALUES, &copy));
    PetscCall(MatConvert(copy, MATMPIAIJ, MAT_INITIAL_MATRIX, aij));
    PetscCall(MatDestroy(&copy));
  } else PetscCall(MatConvert(mat, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSAddStateOfParts(Mat mat, PetscObjectState *state)
{
  Mat       pair[2] = {NULL, NULL}, **blocks = NULL;
  PetscInt  rows = 1, columns = 2;
  PetscBool parallel, nest;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)mat, MATMPIAIJ, &parallel));
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATNEST, &nest));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(mat, &pair[0], &pair[1], NULL));
  else if (nest) PetscCall(MatNestGetSubMats(mat, &rows, &columns, &blocks));
  else PetscCall(GetTransposed(mat, &pair[0]));
  for (PetscInt k = 0; k < rows * columns; k++) {
    const Mat part = (nest ? blocks[k / columns] : pair)[k % columns];

    if (!part) continue;
    *state += ((PetscObject)part)->id + ((PetscObject)part)->state;
    PetscCall(HSSAddStateOfParts(part, state));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
