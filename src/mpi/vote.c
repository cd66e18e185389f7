#include "vote.h"

bool Refuse(hsspc_mpi_pc *pc, int status, const char format[], ...)
{
  va_list arguments;

  if (pc->call.status) return false;
  pc->call.status = status;
  va_start(arguments, format);
  vsnprintf(pc->call.message, sizeof pc->call.message, format, arguments);
  va_end(arguments);
  return false;
}

static uint64_t Hash(uint64_t hash, const char text[])
{
  do hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3) + 1;
  while (*text++);
  return hash;
}

void Share(hsspc_mpi_pc *pc, int status, const char argument[])
{
  Call        *call = &pc->call;
  const size_t used = strlen(call->shared);

  snprintf(call->shared + used, sizeof call->shared - used, "%s%s", used ? " " : "", argument);
  call->shared_hash   = Hash(call->shared_hash, argument);
  call->shared_status = status;
}

void ShareNumber(hsspc_mpi_pc *pc, const char name[], int64_t number)
{
  char argument[TEXT_BYTES];

  snprintf(argument, sizeof argument, "%s %" PRId64, name, number);
  Share(pc, HSSPC_INVALID_INPUT, argument);
}

static bool Reaches(hsspc_mpi_pc *pc, int mpi_error)
{
  if (mpi_error == MPI_SUCCESS) return true;
  pc->call.settled = true;
  return Refuse(pc, HSSPC_INTERNAL_ERROR, "MPI failed with error %d; check that all ranks are still running", mpi_error);
}

/* What a rank says of its call, or of its failure. */
typedef struct {
  uint64_t number;
  char     text[MESSAGE_BYTES];
} Statement;

static bool Hear(hsspc_mpi_pc *pc, int speaker, uint64_t number, const char text[], Statement *heard)
{
  *heard = (Statement){.number = number};
  snprintf(heard->text, sizeof heard->text, "%s", text);
  return Reaches(pc, MPI_Bcast(heard, (int)sizeof *heard, MPI_BYTE, speaker, pc->comm));
}

/* Gives all ranks the failure of the lowest that has one. The rank is named if others had none. */
static void Settle(hsspc_mpi_pc *pc, bool names_rank)
{
  Call     *call    = &pc->call;
  int       least[] = {call->status ? pc->rank : pc->size, call->status != 0};
  Statement failure;

  if (!Reaches(pc, MPI_Allreduce(MPI_IN_PLACE, least, 2, MPI_INT, MPI_MIN, pc->comm))) return;
  if (!Hear(pc, least[0], (uint64_t)call->status, call->message, &failure)) return;
  call->status  = HSSPC_SUCCESS;
  call->settled = true;
  if (names_rank && !least[1]) Refuse(pc, (int)failure.number, "rank %d: %s", least[0], failure.text);
  else Refuse(pc, (int)failure.number, "%s", failure.text);
}

/* Fails the ranks whose `hash` is not that of the first, in the place of any failure that they had. */
static void SettleDifference(hsspc_mpi_pc *pc, int status, const char verb[], uint64_t hash, const char text[], const char cure[])
{
  Statement first;

  if (!Hear(pc, 0, hash, text, &first)) return;
  pc->call.status = HSSPC_SUCCESS;
  if (first.number != hash) Refuse(pc, status, "rank 0 %s '%s' but rank %d %s '%s'; %s", verb, first.text, pc->rank, verb, text, cure);
  Settle(pc, false);
}

bool Agree(hsspc_mpi_pc *pc)
{
  enum { FAILED, NAME, NOT_NAME, SHARED, NOT_SHARED, ITEMS };
  Call          *call = &pc->call;
  const uint64_t name = Hash(0, call->name), shared = call->shared_hash;
  /* The largest complement is that of the least number, so one reduction tells whether all are equal. */
  int64_t most[ITEMS] = {call->status != 0, (int64_t)name, ~(int64_t)name, (int64_t)shared, ~(int64_t)shared};

  if (call->settled || !Reaches(pc, MPI_Allreduce(MPI_IN_PLACE, most, ITEMS, MPI_INT64_T, MPI_MAX, pc->comm))) return false;
  if (most[NAME] != ~most[NOT_NAME])
    SettleDifference(pc, HSSPC_OUT_OF_ORDER, "called", name, call->name, "make the same calls in the same order on all ranks");
  else if (most[FAILED]) Settle(pc, true);
  else if (most[SHARED] != ~most[NOT_SHARED])
    SettleDifference(pc, call->shared_status, "passed", shared, call->shared, "pass the same on all ranks");
  return !call->settled;
}

PetscErrorCode Anywhere(hsspc_mpi_pc *pc, bool *holds)
{
  int any = *holds;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, pc->comm));
  *holds = any;
  return PETSC_SUCCESS;
}
