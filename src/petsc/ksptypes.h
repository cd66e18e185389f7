/* What the adapter needs to know of each of PETSc's Krylov methods, and of a KSP's place among other solvers. */
#ifndef HSSPC_PETSC_KSPTYPES_H
#define HSSPC_PETSC_KSPTYPES_H

#include "state.h"

enum {
  HSS_KSP_PREONLY   = 1 << 0,
  HSS_KSP_FLEXIBLE  = 1 << 1, /* it allows a preconditioner that varies */
  HSS_KSP_DEFINITE  = 1 << 2, /* it takes only a Hermitian positive definite preconditioner */
  HSS_KSP_TRANSPOSE = 1 << 3, /* it breaks down unless the transposed application is exact */
  HSS_KSP_RIGHT     = 1 << 4, /* it can precondition on the right */
  HSS_KSP_NO_GUESS  = 1 << 5, /* but there it mishandles an initial guess */
  HSS_KSP_UNCHECKED = 1 << 6, /* the driver does not follow it */
  HSS_KSP_RETESTS   = 1 << 7, /* it tests its first step as step 0 again, and from a zero guess then aims at rtol of that */
  HSS_KSP_OLD_GUESS = 1 << 8, /* it adds the guess of an earlier solve to its solution, unless it is reset */
  HSS_KSP_HANGS     = 1 << 9, /* it restarts for ever if its first step breaks down, as it does with a factorization */
};

/* The flags above. A method that is not known here has none. */
int HSSTraits(KSPType);
bool HSSServesTao(KSP);
/* Whether the KSP serves another PC, as in a field split, a multigrid or a subdomain. */
bool HSSIsNested(KSP);
/* Whether the KSP only estimates eigenvalues for a Chebyshev smoother, whose PC it borrows. */
bool HSSIsEstimator(KSP);

#endif
