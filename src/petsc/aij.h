/* Any Mat that stores its entries, as an AIJ matrix. The program's matrices are only read. */
#ifndef HSSPC_PETSC_AIJ_H
#define HSSPC_PETSC_AIJ_H

#include "state.h"

typedef enum { HSS_MATRIX_FREE, HSS_UNASSEMBLED, HSS_ASSEMBLED } HSSStorage;

/* Gives all ranks the same answer. */
PetscErrorCode HSSGetStorage(Mat, HSSStorage *);
/* A new reference to an assembled matrix if it is AIJ, and else a converted copy. */
PetscErrorCode HSSAsAIJ(Mat, Mat *aij);

/* Adds a count of the changes to this rank's values that the matrix's own state may miss. */
PetscErrorCode HSSAddStateOfParts(Mat, PetscObjectState *);

/* The arrays of the owned rows of an AIJ matrix. The first part has the owned columns. The second, if there is one,
 * has the ghosts, whose global indices ascend. */
typedef struct {
  PetscInt        rows, ghost_count;
  const PetscInt *ghosts;
  int             count;
  struct {
    Mat                mat;
    const PetscInt    *start, *column;
    const PetscScalar *value;
  } part[2];
} HSSArrays;

PetscErrorCode HSSGetArrays(Mat aij, HSSArrays *);
PetscErrorCode HSSRestoreArrays(HSSArrays *);

#endif
