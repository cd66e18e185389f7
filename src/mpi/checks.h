/* Checks of one rank's arguments, in the words of the serial interface. Each says whether it passed. */
#ifndef HSSPC_MPI_CHECKS_H
#define HSSPC_MPI_CHECKS_H

#include "call.h"

/* A caller's indices of either width. */
typedef struct {
  const void *items;
  size_t      width;
  int         base;
} Indices;

#define INDICES(array, index_base) ((Indices){array, sizeof *(array), index_base})

/* An index as the caller wrote it. */
static inline int64_t Item(Indices indices, int64_t k)
{
  return indices.width == sizeof(int32_t) ? ((const int32_t *)indices.items)[k] : ((const int64_t *)indices.items)[k];
}

bool CheckBase(hsspc_mpi_pc *, int base);
/* The count of an array on one rank. */
bool CheckCount(hsspc_mpi_pc *, const char name[], int64_t count);
bool CheckArray(hsspc_mpi_pc *, const char name[], const void *array, int64_t count, size_t width);
bool CheckText(hsspc_mpi_pc *, const char name[], const char text[]);
bool CheckHasMatrix(hsspc_mpi_pc *);
/* That n is the number of this rank's rows. */
bool CheckLength(hsspc_mpi_pc *, int64_t n);
/* That there is a finite value for each of this rank's rows. */
bool CheckVector(hsspc_mpi_pc *, const char name[], const double vector[]);

/* The `size` numbers from `first`, which counts from 0, and the cure for an index that is none of them. */
typedef struct {
  int64_t     first, size;
  const char *cure;
} Range;

/* Whether an index lies outside the range. If so, it gives the position of the first and the end of a message. */
bool FindOutside(Indices, int64_t count, Range, int64_t *position, char fault[TEXT_BYTES]);

const char *NameOfNonFinite(double);

/* Zeros that are to be freed by free, or NULL after a refusal. */
void *Allocate(hsspc_mpi_pc *, int64_t count, size_t width);

#endif
