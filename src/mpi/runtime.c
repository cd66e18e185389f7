#include "runtime.h"

static unsigned current_run = 1;
static int      handles;
static bool     started_by_us, watches_petsc, watches_mpi;
static MPI_Comm programs_world;

void MaskTraps(fenv_t *saved)
{
  fegetenv(saved);
  fesetenv(FE_DFL_ENV);
}

/* PetscFinalize calls this, whoever has called that. */
static PetscErrorCode EndRun(void)
{
  current_run++;
  handles       = 0;
  started_by_us = watches_petsc = false;
  return PETSC_SUCCESS;
}

/* A later PetscInitialize of the program's then finds all as if we had never been there. */
static void Stop(void)
{
  fenv_t float_state;

  if (!started_by_us) return;
  MaskTraps(&float_state);
  (void)PetscFinalize();
  PETSC_COMM_WORLD = programs_world;
  fesetenv(&float_state);
}

/* MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF. */
static int StopBeforeMpi(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int key, PETSC_UNUSED void *value, PETSC_UNUSED void *context)
{
  Stop();
  current_run++;
  return MPI_SUCCESS;
}

/* Attributes are deleted last to first. Ours must be older than PETSc's, which PetscFinalize would otherwise delete
 * from under MPI's own loop. */
static PetscErrorCode WatchMpi(void)
{
  int key;

  if (watches_mpi) return PETSC_SUCCESS;
  if (MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, StopBeforeMpi, &key, NULL) || MPI_Comm_set_attr(MPI_COMM_SELF, key, NULL))
    return PETSC_ERR_MPI;
  (void)MPI_Comm_free_keyval(&key);
  watches_mpi = true;
  return PETSC_SUCCESS;
}

/* No argument keeps PETSc from reading these variables, so they are empty meanwhile. */
static PetscErrorCode InitializeWithoutOptions(void)
{
  enum { VARIABLES = 2 };
  static const char *const names[VARIABLES] = {"PETSC_OPTIONS", "PETSC_OPTIONS_YAML"};
  static char             *words[]          = {"hsspc", "-skip_petscrc", "-no_signal_handler", "-options_left", "0", NULL};
  char                   **arguments = words, *kept[VARIABLES];
  int                      count = (int)PETSC_STATIC_ARRAY_LENGTH(words) - 1;

  for (int k = 0; k < VARIABLES; k++) {
    kept[k] = getenv(names[k]) ? strdup(getenv(names[k])) : NULL;
    if (kept[k]) (void)setenv(names[k], "", 1);
  }
  const PetscErrorCode error = PetscInitialize(&count, &arguments, NULL, NULL);
  for (int k = 0; k < VARIABLES; k++) {
    if (kept[k]) (void)setenv(names[k], kept[k], 1);
    free(kept[k]);
  }
  return error;
}

/* PETSc's world is this process alone, since other ranks of the program may never call us. */
static PetscErrorCode Start(void)
{
  MPI_Errhandler handler;
  fenv_t         float_state;

  if (MPI_Comm_get_errhandler(MPI_COMM_SELF, &handler)) return PETSC_ERR_MPI;
  MaskTraps(&float_state);
  programs_world             = PETSC_COMM_WORLD;
  PETSC_COMM_WORLD           = MPI_COMM_SELF;
  const PetscErrorCode error = InitializeWithoutOptions();
  if (error) PETSC_COMM_WORLD = programs_world;
  started_by_us = !error;
  fesetenv(&float_state);
  /* PETSc has replaced the error handler of its world. */
  (void)MPI_Comm_set_errhandler(MPI_COMM_SELF, handler);
  (void)MPI_Errhandler_free(&handler);
  return error;
}

PetscErrorCode HoldPetsc(unsigned *run)
{
  PetscErrorCode error = WatchMpi();

  if (!error && !PetscInitializeCalled) error = Start();
  if (!error && !watches_petsc) error = PetscRegisterFinalize(EndRun);
  if (error) return error;
  watches_petsc = true;
  handles++;
  *run = current_run;
  return PETSC_SUCCESS;
}

void ReleasePetsc(void)
{
  if (--handles == 0) Stop();
}

bool IsRunning(unsigned run)
{
  return run == current_run;
}
