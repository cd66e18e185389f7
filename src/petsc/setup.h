/* One set-up, which gathers what PETSc knows of the system and hands it to the library. */
#ifndef HSSPC_PETSC_SETUP_H
#define HSSPC_PETSC_SETUP_H

#include "state.h"

/* Returns an error only if PETSc fails or is misused. A failure of ours becomes the PC's failed reason. */
PetscErrorCode HSSSetUp(PC_HSS *);
/* Sets up again after a change that PCSetUp does not notice: of an option, or of the KSP's needs. */
PetscErrorCode HSSSetUpIfStale(PC_HSS *);
/* Frees all that the set-ups have made. */
PetscErrorCode HSSTearDown(PC_HSS *);
/* PCSetUp misses new values in a block of a nest, and those of MatAXPY in an MPIAIJ matrix, since neither changes the
 * state of the whole. Collective. */
PetscErrorCode HSSNoticeHiddenChanges(PC_HSS *);

#endif
