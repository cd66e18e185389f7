/* The state behind a handle. */
#ifndef HSSPC_MPI_STATE_H
#define HSSPC_MPI_STATE_H

#pragma GCC visibility push(default)
#include <hsspc_mpi.h>
#include <hsspc_petsc.h>
#include <petscpc.h>
#pragma GCC visibility pop
#include <fenv.h>
#include <inttypes.h>
#include <stdbool.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#define MESSAGE_BYTES 2048
#define TEXT_BYTES    256

enum { MASS, WEIGHT, SCHUR, ROLES };
enum { BLOCK_SIZE, CONSTRAINTS, OWN_OPTIONS };

/* A distributed matrix, and what leads from the caller's entries to its own. */
typedef struct {
  Mat       mat;
  int64_t   n, first, total; /* this rank's rows, the first of them, and those of all ranks */
  int64_t   given;           /* the caller's entries, duplicates included */
  int       base;
  PetscInt *start, *column; /* counted from 0, ascending, and without duplicates */
  PetscInt *place;          /* where each of the caller's entries lies among these */
} Rows;

/* What belongs to the rows of the matrix, and goes when any rank's number of them changes. */
typedef struct {
  uint8_t     *is_pressure, *component; /* for each row, or NULL on all ranks */
  PetscReal   *coordinates;
  PetscInt     dimension, points;
  MatNullSpace null_space, near_null_space;
  Rows         auxiliary[ROLES];
} Declarations;

/* What has changed since the set-up. */
typedef enum { STALE_NOTHING, STALE_VALUES, STALE_SETTINGS, STALE_FIELDS } Stale;

/* The call in progress, or else the latest. */
typedef struct {
  const char *name;
  bool        collective;
  char        shared[TEXT_BYTES]; /* the arguments that all ranks must have in common, */
  uint64_t    shared_hash;        /* and a hash of them in full */
  int         shared_status;      /* for ranks that do not */
  int         status;
  bool        settled; /* all ranks know of the failure */
  char        message[MESSAGE_BYTES];
  fenv_t      float_state;
} Call;

struct hsspc_mpi_pc {
  MPI_Comm     comm;
  int          rank, size;
  unsigned     petsc_run; /* the run of PETSc that the objects belong to */
  PetscOptions database;  /* stays empty, and stands in for the program's during a call */
  PC           pc;
  hsspc_pc    *library; /* belongs to the PC */
  Vec          in, out; /* the caller's vectors */

  Rows         matrix;
  Declarations declared;
  char         own_options[OWN_OPTIONS][TEXT_BYTES];
  Stale        stale;
  bool         ready;

  Call call;
  char refusal[TEXT_BYTES]; /* why the Fortran module wants the next call to fail */
};

static inline void MarkStale(hsspc_mpi_pc *pc, Stale stale)
{
  if (stale > pc->stale) pc->stale = stale;
}

#endif
