/* Calls of the library's driver, which tests an iterate and goes on until it is the solution. */
#ifndef HSSPC_PETSC_DRIVER_H
#define HSSPC_PETSC_DRIVER_H

#include "state.h"

/* The relative residual of a solve that stands in for a direct solver's. */
#define HSS_DIRECT_TOLERANCE 1e-10
/* The steps between restarts of the driver's flexible GMRES. */
#define HSS_RESTART 100

typedef struct {
  Mat       mat;
  PetscBool transpose;
  Vec       b, x;
  KSP       observer; /* if not NULL, its monitors see each step, and x holds that step's iterate meanwhile */
  PetscBool tests;    /* so does its convergence test, which can end the solve */
} HSSSolve;

/* Whether the driver may refresh the preconditioner, or take a stronger recipe. */
bool HSSMaySetUp(const PC_HSS *);
/* Solves from the guess in x, and gives all ranks the library's status. If `goal` is NULL, the library's options hold. */
PetscErrorCode HSSDrive(PC_HSS *, const HSSSolve *, const HSSGoal *goal, HSSOutcome *, int *status);
/* Whether a Krylov method that tests the plain residual would stall at an imbalance, or would miss some rows in a nested
 * solve, which nothing checks. It needs no x. */
PetscErrorCode HSSIsHopeless(PC_HSS *, const HSSSolve *, const HSSGoal *, bool *hopeless);
/* Records and prints why the driver has failed, unless the cause is a set-up that has said so itself. */
PetscErrorCode HSSReportSolve(PC_HSS *, int status);

#endif
