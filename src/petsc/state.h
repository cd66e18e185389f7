/* The state of one preconditioner, which the type hss and a filled shell share. */
#ifndef HSSPC_PETSC_STATE_H
#define HSSPC_PETSC_STATE_H

#include "compat.h"
#pragma GCC visibility push(default)
#include "host.h"
#include <hsspc_petsc.h>
#pragma GCC visibility pop

#define HSS_EXPORT        __attribute__((visibility("default")))
#define HSS_MAX_FIELDS    64 /* that a program can declare; the rows that it leaves out form one more */
#define HSS_BLOCKS        (HSS_SYSTEM + 1)
#define HSS_MESSAGE_BYTES 2048

/* A field that the program declared. It is an index set, or else the fields whose bits are set in `members`. */
typedef struct {
  char     name[HSS_NAME_BYTES];
  IS       is;
  uint64_t members;
} HSSSplit;

typedef enum { HSS_BACKEND_AUTO, HSS_BACKEND_PETSC } HSSBackend;
typedef enum { HSS_PREONLY_AUTO, HSS_PREONLY_SOLVE, HSS_PREONLY_APPLY } HSSPreonly;

typedef struct HSSInner HSSInner;
typedef struct HSSWatch HSSWatch;

/* Arrays for a copy of a matrix's rows, and how many rows and entries they have room for. */
typedef struct {
  uint32_t    *start, *column;
  PetscScalar *value;
  size_t       rows, entries;
} HSSRowsCopy;

typedef struct {
  PC        pc;
  MPI_Comm  comm;
  hsspc_pc *handle;

  /* What the program and its options say */
  HSSBackend backend;
  HSSPreonly preonly;
  PetscBool  safeguard, definite_given;
  PetscInt   block_size;
  char       constraints[HSS_TEXT_BYTES], save_folder[PETSC_MAX_PATH_LEN];
  IS         pressure;
  HSSSplit   splits[HSS_MAX_FIELDS];
  PetscInt   split_count, split_block_size;
  PetscBool  splits_used;
  Mat        auxiliary[HSS_SCHUR + 1], schur_pre;
  HSSPoints  coordinates;
  uint64_t   inner_options; /* a hash of the options of the inner KSPs */

  /* What is known of the KSP that this PC belongs to */
  PetscBool nested;          /* it serves another PC */
  PetscBool needs_definite;  /* it takes only a positive definite preconditioner */
  PetscBool needs_transpose; /* it breaks down unless the transposed application is exact */
  HSSWatch *watch;           /* while its method runs */

  /* The distributed engine */
  const hsspc_host *host;
  HSSInner         *inner;
  PetscBool         petsc_solves[HSS_BLOCKS];
  PetscLogEvent     halo_event, reduce_event;
  PetscErrorCode    callback_error; /* an error of PETSc within the library's call, to raise after it */

  /* How the latest set-up went */
  PetscBool      set_up, stale, ready, distributed, definite, warned;
  bool           saved; /* in a folder, for the program hsspc */
  int            status; /* the library's for the failure, if there is one */
  PetscLogDouble flops; /* of one application, outside PETSc's own solvers */
  const char    *matrix_note, *schur_note;
  HSSRowsCopy    spare_rows;     /* kept in a loop for the next set-up */
  int64_t        state_of_parts; /* of both operators */
  char           fields_note[2 * HSS_TEXT_BYTES], solve_note[2 * HSS_TEXT_BYTES], failure[HSS_MESSAGE_BYTES];
  char           spelled[HSS_MESSAGE_BYTES], last_error[HSS_MESSAGE_BYTES];
} PC_HSS;

/* Gives NULL for a PC that is not ours. */
PetscErrorCode HSSFind(PC, PC_HSS **);
/* Attaches a state to the PC until HSSDetach or its destruction, either of which calls `destroy`. */
PetscErrorCode HSSAttach(PC, PetscErrorCode (*destroy)(HSSDestroyArgument));
PetscErrorCode HSSDetach(PC);

/* Records why the preconditioner cannot go on, unless an earlier cause is known. */
PetscErrorCode HSSFail(PC_HSS *, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
/* The same for a call of the library that returned this status. */
PetscErrorCode HSSFailAsLibrary(PC_HSS *, int status);
/* The same for a collective one. An internal error may have struck this rank alone, so it is
 * raised as PETSc raises its own. */
PetscErrorCode HSSNoteStatus(PC_HSS *, int status);
/* A text of the library with its options as this PC takes them. The result lasts until the next call. */
const char *HSSRespell(PC_HSS *, const char text[]);
/* A diverged reason has no room for a message, so the first rank of the communicator prints it. */
PetscErrorCode HSSReport(PC_HSS *, MPI_Comm, const char what[], const char message[]);
/* Adds a clause to the view's line on the latest solve. */
PetscErrorCode HSSNoteSolve(PC_HSS *, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

/* A statistic of the library, by the names of hsspc_get_statistic. */
double HSSStatistic(const PC_HSS *, const char name[]);
bool   HSSMethodIsAuto(const PC_HSS *);

/* Whether the claim holds on all ranks. */
PetscErrorCode HSSEverywhere(MPI_Comm, PetscBool claim, PetscBool *holds);

/* Raises an error on all ranks if any has one, so that none is left waiting in its next collective call. */
PetscErrorCode HSSAgree(MPI_Comm, PetscErrorCode);

/* The error of a call of PETSc from within the library, which has masked the traps of -fp_trap without PETSc's knowledge.
 * Otherwise any PetscFPTrapPop, such as those around LAPACK, would turn them on again for the rest of the library's call. */
#define HSSWithoutTraps(call) (HSSPushNoTraps(), HSSPopNoTraps(call))
void           HSSPushNoTraps(void);
PetscErrorCode HSSPopNoTraps(PetscErrorCode);

#endif
