/* What the tests of the adapter share. */
#ifndef HSSPC_PETSC_TESTS_H
#define HSSPC_PETSC_TESTS_H

#include <hsspc_petsc.h>
#include <petscksp.h>
#include <stdbool.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*TestMatOperation)(void);
#else
typedef PetscErrorCodeFn *TestMatOperation;
#endif

#define COUNT(array)           ((int)PETSC_STATIC_ARRAY_LENGTH(array))
#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

typedef enum { EVEN, FIRST_EMPTY, LAST_EMPTY, WITHIN_CELLS } Distribution;

/* Flow in a box on a staggered grid. Each cell has u, v and p, and the velocities on walls have unit rows. */
typedef struct {
  PetscInt     cells;         /* on each side; 12 if 0 */
  PetscReal    wind, mass;    /* both 0 for Stokes flow */
  PetscReal    stabilisation; /* C is minus this times the identity, which also fixes the pressure */
  PetscReal    viscosity;     /* the unit of A, and of the solution's pressures; 1 if 0 */
  PetscReal    penalty;       /* is added to the diagonal of u in the top row of cells, which drives the flow there */
  PetscBool    blocked;       /* all velocities come before all pressures, instead of cell by cell */
  Distribution distribution;
} Shape;

typedef struct {
  Shape shape;
  Mat   matrix;
  Vec   solution, rhs;
  IS    velocity, pressure;
} Flow;

PetscErrorCode FlowCreate(MPI_Comm, Shape, Flow *);
PetscErrorCode FlowDestroy(Flow *);
/* A tridiagonal positive definite matrix on the unknowns of a field, or of the system if that is NULL. */
PetscErrorCode FlowCreateAuxiliary(const Flow *, IS field, PetscReal size, Mat *);
/* Irregular entries that depend on the global index alone. */
PetscErrorCode FillIrregular(Vec, PetscInt seed);

/* FGMRES to 1e-9 with -pc_type hss and then the options, which stay in the database until SolverDestroy. */
PetscErrorCode SolverCreate(Mat amat, Mat pmat, KSP *, PC *, const char options[], ...) PETSC_ATTRIBUTE_FORMAT(5, 6);
PetscErrorCode SolverDestroy(KSP *);
/* Expects a small true residual within `most` steps. steps may be NULL. */
PetscErrorCode ExpectSolves(KSP, Vec rhs, PetscInt most, PetscInt *steps);
/* Expects convergence within `most` steps, and at most this error in either field. A constant pressure is no error. */
PetscErrorCode ExpectSolution(KSP, const Flow *, PetscBool transpose, PetscInt most, PetscReal error);
/* Expects y' inv(P) x = x' inv(P)' y, within this relative error. */
PetscErrorCode ExpectExactTranspose(PC, Vec like, PetscReal error);
PetscErrorCode ExpectReason(KSP, KSPConvergedReason, const char words[]);
PetscErrorCode ExpectFailure(KSP, Vec rhs, const char words[]);
PetscErrorCode ExpectInView(PC, const char words[]);
PetscErrorCode ExpectNotInView(PC, const char words[]);
PetscErrorCode ExpectStatistic(PC, const char name[], PetscReal);

/* The norm of b - A x over that of b. */
PetscErrorCode GetResidual(Mat, Vec b, Vec x, PetscReal *);

typedef struct {
  const char *name;
  PetscErrorCode (*run)(void);
} Case;

/* Each list ends with a case without a name. */
extern const Case method_cases[], input_cases[], krylov_cases[], lifetime_cases[], hosting_cases[], failure_cases[], saving_cases[],
  solid_cases[], rank_cases[], loop_cases[], driver_cases[], singular_cases[];

#endif
