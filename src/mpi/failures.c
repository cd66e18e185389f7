#include "failures.h"
#include "vote.h"

static const char *MessageOfAdapter(hsspc_mpi_pc *pc)
{
  const char *message = "";

  (void)hsspc_petsc_last_error(pc->pc, &message);
  return message;
}

/* The adapter keeps the message of a failure but not its status, so the words must tell. The first match counts. */
int StatusOfAdapter(hsspc_mpi_pc *pc)
{
  static const struct {
    int         status;
    const char *words;
  } signs[] = {
    {HSSPC_INCONSISTENT, "singular and inconsistent"},
    {HSSPC_NOT_CONVERGED, "ran out of steps"},
    {HSSPC_STAGNATED, "the iteration stagnated"},
    {HSSPC_DIVERGED, "the iteration diverged"},
    {HSSPC_INVALID_OPTION, "definite=true"},
    {HSSPC_INVALID_OPTION, "divides by"},
    {HSSPC_INVALID_OPTION, "schur=given needs"},
    {HSSPC_INVALID_OPTION, "schur=lsc-nodal needs"},
    {HSSPC_INVALID_OPTION, "constraints lists"},
    {HSSPC_INVALID_INPUT, "rows but needs"},
    {HSSPC_INVALID_INPUT, "cannot save"},
    {HSSPC_INVALID_INPUT, "no part of a saved system"},
    {HSSPC_OUT_OF_MEMORY, "memory_limit"},
    {HSSPC_OUT_OF_MEMORY, "out of memory"},
    {HSSPC_OUT_OF_MEMORY, "OUTMEMORY"},
    {HSSPC_OUT_OF_MEMORY, "too large to factorize"},
    {HSSPC_INTERNAL_ERROR, "internal error"},
    {HSSPC_INTERNAL_ERROR, "PETSc failed"},
    {HSSPC_INTERNAL_ERROR, "different paths"},
  };
  const char *message = MessageOfAdapter(pc);

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(signs); k++)
    if (strstr(message, signs[k].words)) return signs[k].status;
  return *message ? HSSPC_BREAKDOWN : HSSPC_SUCCESS;
}

void PassOnFailure(hsspc_mpi_pc *pc)
{
  /* The cures that name PETSc's options, in this interface's terms. */
  static const char *const terms[][2] = {
    {"-pc_hss_inner direct", "inner=direct"}, {"-ksp_max_it", "max_iterations"}, {"-ksp_type gmres", "solver=fgmres"},
    {"-ksp_view", "hsspc_mpi_view"},          {"-pc_hss_", ""},
  };
  const size_t count  = PETSC_STATIC_ARRAY_LENGTH(terms);
  const int    status = StatusOfAdapter(pc);
  char         text[MESSAGE_BYTES];
  size_t       used = 0, k;

  if (!status) return;
  for (const char *rest = MessageOfAdapter(pc); *rest && used < sizeof text - TEXT_BYTES;) {
    for (k = 0; k < count && strncmp(rest, terms[k][0], strlen(terms[k][0])) != 0;) k++;
    used += (size_t)(k < count ? sprintf(text + used, "%s", terms[k][1]) : sprintf(text + used, "%c", *rest));
    rest += k < count ? strlen(terms[k][0]) : 1;
  }
  Refuse(pc, status, "%s", text);
}
