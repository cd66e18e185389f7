#include "options.h"
#include "database.h"
#include "inner.h"
#include "save.h"

static const char *const backend_names[] = {"auto", "petsc"};
static const char *const preonly_names[] = {"auto", "solve", "apply"};

typedef struct {
  const char *name, *accepts, *help;
} Option;

static const Option own_options[] = {
  {"backend", "auto or petsc", "Who does the inner solves: petsc makes all of them KSPs, on one rank too"},
  {"block_size", "auto or a count up to 64", "Makes each place in a block of this many unknowns a field"},
  {"constraints", "auto, detect, none, or fields such as 2 or p,lambda", "Which fields are the constraints"},
  {"preonly", "auto, solve or apply", "Whether KSPPREONLY gets a whole solve or one application"},
  {"safeguard", "true or false", "Whether the PC chooses the side, and checks and finishes the solve"},
};

static bool Begins(const char text[], const char beginning[])
{
  return strncmp(text, beginning, strlen(beginning)) == 0;
}

static PetscErrorCode GetOption(PC_HSS *hss, const char name[], char value[], size_t room)
{
  const char *text = "";

  PetscFunctionBegin;
  if (strcmp(name, "block_size") == 0 && hss->block_size) {
    PetscCall(PetscSNPrintf(value, room, "%" PetscInt_FMT, hss->block_size));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (strcmp(name, "block_size") == 0) text = "auto";
  else if (strcmp(name, "backend") == 0) text = backend_names[hss->backend];
  else if (strcmp(name, "preonly") == 0) text = preonly_names[hss->preonly];
  else if (strcmp(name, "safeguard") == 0) text = hss->safeguard ? "true" : "false";
  else if (strcmp(name, "constraints") == 0) text = hss->constraints;
  else (void)hsspc_get_option(hss->handle, name, &text);
  PetscCall(PetscStrncpy(value, text, room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether only hsspc_solve reads the option. */
static bool IsOuter(hsspc_pc *handle, const char wanted[])
{
  const char *name, *group;

  for (int k = 0; hsspc_describe_option(handle, k, &name, &group, NULL, NULL, NULL) == HSSPC_SUCCESS; k++)
    if (strcmp(name, wanted) == 0) return strcmp(group, "outer") == 0;
  return false;
}

PetscErrorCode HSSSetOption(PC_HSS *hss, const char name[], const char value[])
{
  char      before[HSS_TEXT_BYTES], after[HSS_TEXT_BYTES], *end;
  PetscInt  choice;
  PetscBool known;

  PetscFunctionBegin;
  if (strcmp(name, "save") == 0) PetscFunctionReturn(HSSSetSaveFolder(hss, value));
  /* These two concern the solves, and so need no new set-up. */
  if (strcmp(name, "safeguard") == 0) {
    PetscCall(PetscOptionsStringToBool(value, &hss->safeguard));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (strcmp(name, "preonly") == 0) {
    PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(preonly_names), preonly_names, value, &choice, &known));
    PetscCheck(known, hss->comm, PETSC_ERR_ARG_WRONG, "Bad value '%s' for -pc_hss_preonly: it takes auto, solve or apply", value);
    hss->preonly = (HSSPreonly)choice;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetOption(hss, name, before, sizeof before));
  if (strcmp(name, "backend") == 0) {
    PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(backend_names), backend_names, value, &choice, &known));
    PetscCheck(known, hss->comm, PETSC_ERR_ARG_WRONG, "Bad value '%s' for -pc_hss_backend: it takes auto or petsc", value);
    hss->backend = (HSSBackend)choice;
  } else if (strcmp(name, "block_size") == 0) {
    const long size = strtol(value, &end, 10);

    PetscCheck(strcmp(value, "auto") == 0 || (!*end && size >= 1 && size <= HSS_MAX_FIELDS), hss->comm, PETSC_ERR_ARG_WRONG,
               "Bad value '%s' for -pc_hss_block_size: it takes auto or a count up to %d", value, HSS_MAX_FIELDS);
    hss->block_size = (PetscInt)size;
  } else if (strcmp(name, "constraints") == 0) {
    PetscCall(PetscStrncpy(hss->constraints, value, sizeof hss->constraints));
  } else {
    PetscCheck(!IsOuter(hss->handle, name), hss->comm, PETSC_ERR_ARG_WRONG,
               "There is no -pc_hss_%s, since PETSc runs the outer iteration; use its -ksp_ options", name);
    PetscCheck(hsspc_set_option(hss->handle, name, value) == HSSPC_SUCCESS, hss->comm, PETSC_ERR_ARG_WRONG,
               "-pc_hss_%s: %s", name, hsspc_last_error(hss->handle));
    if (strcmp(name, "definite") == 0) hss->definite_given = PETSC_TRUE;
  }
  PetscCall(GetOption(hss, name, after, sizeof after));
  if (strcmp(before, after) != 0) hss->stale = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOption(PC_HSS *hss, Option option, HSSOptionItems PetscOptionsObject)
{
  char      flag[HSS_TEXT_BYTES], help[2 * HSS_TEXT_BYTES], current[HSS_TEXT_BYTES], value[HSS_TEXT_BYTES] = "";
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(flag, sizeof flag, "-pc_hss_%s", option.name));
  PetscCall(PetscSNPrintf(help, sizeof help, "%s. Takes %s", option.help, option.accepts));
  PetscCall(GetOption(hss, option.name, current, sizeof current));
  PetscCall(PetscOptionsString(flag, help, "hsspc_petsc_set_option", current, value, sizeof value, &given));
  if (given) PetscCall(HSSSetOption(hss, option.name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block whose KSP reads -pc_hss_<name>, or HSS_BLOCKS if none does. */
static int BlockOf(const char name[])
{
  static const char *const classes[] = {"_ksp_", "_pc_", "_mat_", "_sub_", "_mg_", "_redundant_", "_telescope_", "_fieldsplit_"};

  for (int block = 0; block < HSS_BLOCKS; block++)
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(classes); k++)
      if (Begins(name, HSSBlockNames[block]) && Begins(name + strlen(HSSBlockNames[block]), classes[k])) return block;
  return HSS_BLOCKS;
}

/* PETSc itself would pass over a mistyped name in silence. */
static PetscErrorCode RefuseIfUnknown(const char name[], PETSC_UNUSED const char given[], void *context)
{
  PC_HSS *hss = context;
  char    value[HSS_TEXT_BYTES];

  PetscFunctionBegin;
  if (strcmp(name, "shell") == 0 || strcmp(name, "save") == 0 || BlockOf(name) < HSS_BLOCKS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetOption(hss, name, value, sizeof value));
  if (!value[0] || IsOuter(hss->handle, name)) PetscCall(HSSSetOption(hss, name, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSSetFromOptions(PC_HSS *hss, HSSOptionItems PetscOptionsObject)
{
  Option   option;
  uint64_t inner_options = 0;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "HSS options");
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(own_options); k++) PetscCall(ReadOption(hss, own_options[k], PetscOptionsObject));
  PetscCall(HSSReadSaveOption(hss, PetscOptionsObject));
  for (int k = 0; k < hsspc_option_count(); k++) {
    const char *group;

    (void)hsspc_describe_option(hss->handle, k, &option.name, &group, &option.accepts, NULL, &option.help);
    if (strcmp(group, "outer") != 0) PetscCall(ReadOption(hss, option, PetscOptionsObject));
  }
  PetscCall(HSSVisitOwnOptions(hss, RefuseIfUnknown, hss));
  PetscCall(HSSFindPetscSolves(hss, &inner_options));
  if (inner_options != hss->inner_options) hss->stale = PETSC_TRUE;
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscBool *petsc_solves;
  uint64_t   hash;
} InnerOptions;

/* The hash is a sum over the options, so that their order does not matter. */
static PetscErrorCode NoteInnerOption(const char name[], const char value[], void *context)
{
  InnerOptions *found = context;
  uint64_t      hash  = 0;

  PetscFunctionBegin;
  if (BlockOf(name) == HSS_BLOCKS) PetscFunctionReturn(PETSC_SUCCESS);
  found->petsc_solves[BlockOf(name)] = PETSC_TRUE;
  while (*name || *value) hash = (hash ^ (unsigned char)(*name ? *name++ : *value++)) * UINT64_C(0x100000001b3);
  found->hash += hash;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSFindPetscSolves(PC_HSS *hss, uint64_t *hash)
{
  InnerOptions found = {.petsc_solves = hss->petsc_solves, .hash = hss->backend};

  PetscFunctionBegin;
  for (int block = 0; block < HSS_BLOCKS; block++) hss->petsc_solves[block] = (PetscBool)(hss->backend == HSS_BACKEND_PETSC);
  PetscCall(HSSVisitOwnOptions(hss, NoteInnerOption, &found));
  *hash = found.hash;
  PetscFunctionReturn(PETSC_SUCCESS);
}
