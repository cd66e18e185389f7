/* From the caller's compressed rows to a matrix of PETSc's. */
#ifndef HSSPC_MPI_ROWS_H
#define HSSPC_MPI_ROWS_H

#include "checks.h"

typedef struct {
  int64_t       n, nnz;
  Indices       row_start, column;
  const double *value;
} GivenRows;

/* These two are collective, and change nothing if any rank refuses. `role` is NULL for the system. The Mat stays the
 * same object while the pattern does. */
PetscErrorCode SetRows(hsspc_mpi_pc *, const char role[], const GivenRows *, Rows *);
PetscErrorCode SetValuesOfRows(hsspc_mpi_pc *, const double value[], Rows *);

PetscErrorCode DestroyRows(Rows *);
/* Frees the arrays alone, which needs no PETSc. */
void FreePattern(Rows *);

#endif
