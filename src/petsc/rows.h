/* A square assembled Mat as the compressed rows that the library reads. */
#ifndef HSSPC_PETSC_ROWS_H
#define HSSPC_PETSC_ROWS_H

#include "state.h"

typedef struct {
  HSSRows     rows;
  Mat         aij;
  HSSRowsCopy copy;
  uint64_t   *ghosts;
} HSSRowsView;

/* A SeqAIJ matrix with 32-bit indices is not copied. Any other goes into the view's copy, if that has room. */
PetscErrorCode HSSGetRows(Mat, HSSRowsView *);
/* Takes a view that is all zeros too. */
PetscErrorCode HSSRestoreRows(HSSRowsView *);
PetscErrorCode HSSFreeRowsCopy(HSSRowsCopy *);

#endif
