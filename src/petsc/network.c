#include "network.h"
#include "inner.h"

static int Reduce(void *context, int operation, bool prefix, double *values, size_t count)
{
  PC_HSS      *hss = context;
  const MPI_Op op  = operation == HSS_SUM ? MPI_SUM : MPI_MAX;
  PetscMPIInt  rank;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(hss->reduce_event, hss->pc, 0, 0, 0));
  if (prefix) PetscCallMPI(MPI_Exscan(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, op, hss->comm));
  else PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, op, hss->comm));
  PetscCallMPI(MPI_Comm_rank(hss->comm, &rank));
  if (prefix && rank == 0) PetscCall(PetscArrayzero(values, count));
  PetscCall(PetscLogEventEnd(hss->reduce_event, hss->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Broadcast(void *context, size_t root, void *data, size_t bytes)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(data, (int)bytes, MPI_BYTE, (int)root, ((PC_HSS *)context)->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Announce(void *context, const HSSNotice *notices, size_t count, HSSSink arrived)
{
  PC_HSS      *hss = context;
  PetscMPIInt *to, *from, senders;
  uint64_t(*sent)[2], (*received)[2];

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &to, count, &sent));
  for (size_t k = 0; k < count; k++) {
    to[k] = (PetscMPIInt)notices[k].rank;
    memcpy(sent[k], notices[k].words, sizeof sent[k]);
  }
  PetscCall(PetscCommBuildTwoSided(hss->comm, 2, MPIU_INT64, (PetscMPIInt)count, to, sent, &senders, &from, &received));
  for (PetscMPIInt k = 0; k < senders; k++) arrived.push(arrived.list, (HSSNotice){(size_t)from[k], {received[k][0], received[k][1]}});
  PetscCall(PetscFree(from));
  PetscCall(PetscFree(received));
  PetscCall(PetscFree2(to, sent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The basic type is the one that can be destroyed without a message. */
static int CreateStar(void *context, size_t roots, const uint64_t *addresses, size_t leaves, void **star)
{
  PetscSFNode *remote;
  PetscSF      sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(leaves, &remote));
  for (size_t k = 0; k < leaves; k++) remote[k] = (PetscSFNode){.rank = (PetscMPIInt)(addresses[k] >> 32), .index = (PetscInt)(uint32_t)addresses[k]};
  PetscCall(PetscSFCreate(((PC_HSS *)context)->comm, &sf));
  PetscCall(PetscSFSetType(sf, PETSCSFBASIC));
  PetscCall(PetscSFSetGraph(sf, (PetscInt)roots, (PetscInt)leaves, NULL, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(sf));
  *star = sf;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int ListReaders(void *star, HSSSink readers)
{
  /* The count is a PetscInt in earlier releases, and a PetscMPIInt in later ones. Either leaves one half zero. */
  union {
    PetscInt    wide;
    PetscMPIInt half[2];
  } count = {.half = {0, 0}};
  const PetscMPIInt *rank;
  const PetscInt    *start, *root;

  PetscFunctionBegin;
  PetscCall(PetscSFGetLeafRanks(star, (void *)&count, &rank, &start, &root));
  for (PetscMPIInt r = 0; r < count.half[0] + count.half[1]; r++)
    for (PetscInt k = start[r]; k < start[r + 1]; k++) readers.push(readers.list, (HSSNotice){(size_t)rank[r], {(uint64_t)root[k], 0}});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Exchange(void *context, void *star, int direction, size_t bytes, const void *from, void *to)
{
  PC_HSS      *hss  = context;
  const bool   real = direction == HSS_ADD_TO_ROOTS || bytes == sizeof(PetscReal);
  const int    size = (int)(bytes / (real ? sizeof(PetscReal) : sizeof(int)));
  const MPI_Op op   = direction == HSS_ADD_TO_ROOTS ? MPI_SUM : MPI_REPLACE;
  MPI_Datatype unit = real ? MPIU_REAL : MPI_INT;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(hss->halo_event, hss->pc, 0, 0, 0));
  if (size > 1) {
    PetscCallMPI(MPI_Type_contiguous(size, unit, &unit));
    PetscCallMPI(MPI_Type_commit(&unit));
  }
  if (direction == HSS_TO_LEAVES) {
    PetscCall(PetscSFBcastBegin(star, unit, from, to, op));
    PetscCall(PetscSFBcastEnd(star, unit, from, to, op));
  } else {
    PetscCall(PetscSFReduceBegin(star, unit, from, to, op));
    PetscCall(PetscSFReduceEnd(star, unit, from, to, op));
  }
  if (size > 1) PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscLogEventEnd(hss->halo_event, hss->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DestroyStar(void *star)
{
  PetscSF sf = star;

  (void)PetscSFDestroy(&sf);
}

PetscErrorCode HSSCreateHost(PC_HSS *hss)
{
  HSSCallbacks callbacks = {.messages = {.context = hss, .reduce = Reduce, .broadcast = Broadcast, .announce = Announce, .create_star = CreateStar,
                                         .list_readers = ListReaders, .exchange = Exchange, .destroy_star = DestroyStar},
                            .solvers  = {.context = hss}};
  PetscMPIInt  rank, size, on_node;
  PetscShmComm node;
  MPI_Comm     of_node;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(hss->comm, &rank));
  PetscCallMPI(MPI_Comm_size(hss->comm, &size));
  /* PETSc keeps the split with the communicator, so only the first PC on it pays for it. */
  PetscCall(PetscShmCommGet(hss->comm, &node));
  PetscCall(PetscShmCommGetMpiShmComm(node, &of_node));
  PetscCallMPI(MPI_Comm_size(of_node, &on_node));
  callbacks.messages.rank          = (size_t)rank;
  callbacks.messages.size          = (size_t)size;
  callbacks.messages.ranks_on_node = (size_t)on_node;
  HSSOfferSolvers(&callbacks.solvers);
  PetscCall(PetscLogEventRegister("HSSHalo", PC_CLASSID, &hss->halo_event));
  PetscCall(PetscLogEventRegister("HSSReduce", PC_CLASSID, &hss->reduce_event));
  hss->host = hsspc_host_create(&callbacks);
  PetscFunctionReturn(PETSC_SUCCESS);
}
