/* hsspc as a PETSc preconditioner.   SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Most programs need none of these calls:   prog -dll_append PREFIX/lib/libhsspc_petsc.so -pc_type hss
 *
 * The calls on a PC are logically collective. Like PETSc's own setters, ours do nothing to a PC of another type.
 */
#ifndef HSSPC_PETSC_H
#define HSSPC_PETSC_H

#include <petscpc.h>

/* The names of the types, for PCSetType and KSPSetType. The KSP needs the PC. */
#define PCHSS  "hss"
#define KSPHSS "hss"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes -pc_type hss and -ksp_type hss known to a program that links this library. Call it after PetscInitialize. */
PetscErrorCode hsspc_petsc_register(void);

/* Fills pc, which must be of type PCSHELL, and reads its -pc_hss_ options. */
PetscErrorCode hsspc_petsc_fill_shell(PC pc);

/* Sets an option by its name without -pc_hss_, such as "method" to "hss". */
PetscErrorCode hsspc_petsc_set_option(PC pc, const char name[], const char value[]);

/* Declares the constraint unknowns by their global indices. An empty set says that there are none, and NULL leaves it
 * to the program's other fields again. */
PetscErrorCode hsspc_petsc_set_pressure(PC pc, IS pressure);

/* Gives a matrix that would otherwise be derived, or forgets it if matrix is NULL. role is "mass" (K, of A's size),
 * "weight" (W, of the system's size or of A's) or "schur" (Q, of C's size). The matrix is positive (semi)definite, and
 * each rank holds the rows of its own unknowns in ascending order. It is kept, and read again at each set-up. */
PetscErrorCode hsspc_petsc_set_auxiliary(PC pc, const char role[], Mat matrix);

/* Reads a count or a time by the names of hsspc_get_statistic. Memory and times are this rank's. Not collective. */
PetscErrorCode hsspc_petsc_get_statistic(PC pc, const char name[], PetscReal *value);

/* Points *message at the cause of the latest failure since the latest set-up or outermost solve began, or at "".
 * Not collective. */
PetscErrorCode hsspc_petsc_last_error(PC pc, const char *message[]);

#ifdef __cplusplus
}
#endif

#endif
