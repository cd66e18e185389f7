/* PETSc's headers, and what differs between its releases from 3.18 on. */
#ifndef HSSPC_PETSC_COMPAT_H
#define HSSPC_PETSC_COMPAT_H

#pragma GCC visibility push(default)
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include <petscdmstag.h>
#include <petscsf.h>
#pragma GCC visibility pop

#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "hsspc needs a PETSc in double precision"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 22, 0)
  #define PCGetFailedReason PCGetFailedReasonRank
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *HSSOptionItems;
  #define PetscContainerSetCtxDestroy PetscContainerSetUserDestroy
  #define HSSDestroyedContext(given)  (given)
#else
typedef PetscOptionItems HSSOptionItems;
  #define HSSDestroyedContext(given) (*(void **)(given))
#endif

#if PETSC_VERSION_LT(3, 26, 0)
  #define HSSNewtonHook(ksp) ((ksp)->presolve)
#else
  #define HSSNewtonHook(ksp) ((ksp)->presolve_ew)
#endif

#if PETSC_VERSION_GE(3, 23, 0) && PETSC_VERSION_LT(3, 25, 0)
typedef void **HSSDestroyArgument;
#else
typedef void *HSSDestroyArgument;
#endif

#endif
