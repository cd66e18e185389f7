#include "options.h"
#include "checks.h"

#define SPACE " \t\r\n"

static const struct {
  const char *name, *initial, *accepts;
} own_options[OWN_OPTIONS] = {
  [BLOCK_SIZE]  = {"block_size", "auto", "auto, or an integer from 1 to 64"},
  [CONSTRAINTS] = {"constraints", "auto", "auto, detect, none, or places in a block such as 2 or 2,3"},
};

/* The library's options that have only one value here. */
static const struct {
  const char *name, *value, *cure;
} fixed_options[] = {
  {"storage", "general", "pass whole rows, and not a triangle"},
  {"side", "right", "a solve always tests the true residual"},
};

/* OWN_OPTIONS if the option is not ours. */
static int FindOwn(const char name[])
{
  int k = 0;

  while (k < OWN_OPTIONS && strcmp(name, own_options[k].name) != 0) k++;
  return k;
}

static bool Accepts(int option, const char value[])
{
  const long number = strtol(value, NULL, 10);

  if (option == BLOCK_SIZE) return !strcmp(value, "auto") || (!value[strspn(value, "0123456789")] && number >= 1 && number <= 64);
  return !strcmp(value, "auto") || !strcmp(value, "detect") || !strcmp(value, "none") || (*value && !value[strspn(value, "0123456789,")]);
}

/* NULL if there is no such option. */
static const char *ValueOf(hsspc_mpi_pc *pc, const char name[])
{
  const char *value = NULL;

  if (FindOwn(name) < OWN_OPTIONS) return pc->own_options[FindOwn(name)];
  (void)hsspc_get_option(pc->library, name, &value);
  return value;
}

bool OptionIs(hsspc_mpi_pc *pc, const char name[], const char value[])
{
  return strcmp(ValueOf(pc, name), value) == 0;
}

typedef struct {
  char name[TEXT_BYTES], value[TEXT_BYTES];
} Setting;

/* Copies a name or a value in lower case, and without the white space around it. */
static bool CopyWord(hsspc_mpi_pc *pc, const char text[], size_t length, char copy[TEXT_BYTES])
{
  while (length && strchr(SPACE, *text)) text++, length--;
  while (length && strchr(SPACE, text[length - 1])) length--;
  if (length >= TEXT_BYTES) return Refuse(pc, HSSPC_INVALID_OPTION, "'%.20s...' is too long for an option; check that the text ends with a zero byte", text);
  for (size_t k = 0; k < length; k++) copy[k] = text[k] >= 'A' && text[k] <= 'Z' ? (char)(text[k] - 'A' + 'a') : text[k];
  copy[length] = '\0';
  return true;
}

static bool TryOnLibrary(hsspc_mpi_pc *pc, hsspc_pc *trial, const Setting *setting)
{
  const int   status = hsspc_set_option(trial, setting->name, setting->value);
  const char *value  = "";

  if (status) return Refuse(pc, status, "%s", hsspc_last_error(trial));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(fixed_options); k++)
    if (!hsspc_get_option(trial, fixed_options[k].name, &value) && strcmp(value, fixed_options[k].value) != 0)
      return Refuse(pc, HSSPC_INVALID_OPTION, "the MPI interface takes only %s=%s; %s", setting->name, fixed_options[k].value, fixed_options[k].cure);
  return true;
}

/* Sets nothing, since another rank or a later option may still fail. */
static bool CheckSetting(hsspc_mpi_pc *pc, const Setting *setting)
{
  const int own = FindOwn(setting->name);
  hsspc_pc *trial;

  Share(pc, HSSPC_INVALID_OPTION, setting->name);
  Share(pc, HSSPC_INVALID_OPTION, setting->value);
  if (own < OWN_OPTIONS)
    return Accepts(own, setting->value) ||
           Refuse(pc, HSSPC_INVALID_OPTION, "bad value '%s' for option %s: it takes %s", setting->value, setting->name, own_options[own].accepts);
  if (hsspc_create(&trial)) return Refuse(pc, HSSPC_OUT_OF_MEMORY, "could not allocate a handle; free some memory");

  const bool passed = TryOnLibrary(pc, trial, setting);
  (void)hsspc_destroy(&trial);
  return passed;
}

static bool ConcernsOnlySolves(hsspc_mpi_pc *pc, const char wanted[])
{
  const char *name, *group;

  for (int k = 0; hsspc_describe_option(pc->library, k, &name, &group, NULL, NULL, NULL) == HSSPC_SUCCESS; k++)
    if (strcmp(name, wanted) == 0) return strcmp(group, "outer") == 0;
  return false;
}

static PetscErrorCode Adopt(hsspc_mpi_pc *pc, const Setting *setting)
{
  const int  own   = FindOwn(setting->name);
  const bool outer = ConcernsOnlySolves(pc, setting->name);
  char       before[TEXT_BYTES];

  snprintf(before, sizeof before, "%s", ValueOf(pc, setting->name));
  if (own < OWN_OPTIONS) strcpy(pc->own_options[own], setting->value);
  else if (outer) (void)hsspc_set_option(pc->library, setting->name, setting->value);
  else PetscCall(hsspc_petsc_set_option(pc->pc, setting->name, setting->value));
  if (OptionIs(pc, setting->name, before)) return PETSC_SUCCESS;
  /* MINRES needs another preconditioner than the other methods. */
  if (outer && strcmp(before, "minres") != 0 && !OptionIs(pc, setting->name, "minres")) return PETSC_SUCCESS;
  MarkStale(pc, own < OWN_OPTIONS ? STALE_FIELDS : STALE_SETTINGS);
  return PETSC_SUCCESS;
}

/* Left to itself, the adapter would choose `definite` by the Krylov method. */
PetscErrorCode SetDefaultOptions(hsspc_mpi_pc *pc)
{
  for (int k = 0; k < OWN_OPTIONS; k++) strcpy(pc->own_options[k], own_options[k].initial);
  return hsspc_petsc_set_option(pc->pc, "definite", "false");
}

static PetscErrorCode SetOption(hsspc_mpi_pc *pc, const char name[], const char value[])
{
  Setting    setting;
  const bool passed = CheckText(pc, "name", name) && CheckText(pc, "value", value) && CopyWord(pc, name, strlen(name), setting.name) &&
                      CopyWord(pc, value, strlen(value), setting.value) && CheckSetting(pc, &setting);

  return passed && Agree(pc) ? Adopt(pc, &setting) : PETSC_SUCCESS;
}

int hsspc_mpi_set_option(hsspc_mpi_pc *pc, const char *name, const char *value)
{
  return COLLECTIVE(pc, SetOption(pc, name, value));
}

/* Takes the next word off *text. It returns false at the end, and after a refusal. */
static bool NextSetting(hsspc_mpi_pc *pc, const char **text, Setting *setting)
{
  const char  *word   = *text + strspn(*text, SPACE);
  const size_t length = strcspn(word, SPACE), name = strcspn(word, "=");

  if (!length) return false;
  *text = word + length;
  if (name >= length)
    return Refuse(pc, HSSPC_INVALID_OPTION, "'%.*s' is no option; write name=value, with spaces only between options", (int)length, word);
  return CopyWord(pc, word, name, setting->name) && CopyWord(pc, word + name + 1, length - name - 1, setting->value);
}

static PetscErrorCode SetOptions(hsspc_mpi_pc *pc, const char options[])
{
  Setting setting;

  if (!CheckText(pc, "options", options)) return PETSC_SUCCESS;
  Share(pc, HSSPC_INVALID_OPTION, ""); /* for a rank whose text is empty */
  for (const char *rest = options; NextSetting(pc, &rest, &setting) && CheckSetting(pc, &setting);) continue;
  if (!Agree(pc)) return PETSC_SUCCESS;
  while (NextSetting(pc, &options, &setting)) PetscCall(Adopt(pc, &setting));
  return PETSC_SUCCESS;
}

int hsspc_mpi_set_options(hsspc_mpi_pc *pc, const char *options)
{
  return COLLECTIVE(pc, SetOptions(pc, options));
}

static PetscErrorCode GetOption(hsspc_mpi_pc *pc, const char name[], const char **value)
{
  if (!CheckText(pc, "name", name) || !CheckArray(pc, "value", value, 1, sizeof *value)) return PETSC_SUCCESS;

  const char *found = ValueOf(pc, name);
  if (found) *value = found;
  else Refuse(pc, HSSPC_INVALID_OPTION, "%s", hsspc_last_error(pc->library));
  return PETSC_SUCCESS;
}

int hsspc_mpi_get_option(hsspc_mpi_pc *pc, const char *name, const char **value)
{
  return LOCAL(pc, GetOption(pc, name, value));
}
