#include "failures.h"
#include "vote.h"
#include <library.h>

static const char *MessageOfAdapter(hsspc_mpi_pc *pc)
{
  const char *message = "";

  (void)hsspc_petsc_last_error(pc->pc, &message);
  return message;
}

int StatusOfAdapter(hsspc_mpi_pc *pc)
{
  int status = HSSPC_SUCCESS;

  (void)hsspc_petsc_last_status(pc->pc, &status);
  return status;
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
