#include "ksptypes.h"

/* Whether the word is in a list that has a space before and after each entry. */
static bool Lists(const char list[], const char word[])
{
  char spaced[HSS_NAME_BYTES];

  snprintf(spaced, sizeof spaced, " %s ", word);
  return strstr(list, spaced) != NULL;
}

int HSSTraits(KSPType type)
{
  static const struct {
    int         traits;
    const char *types;
  } families[] = {
    {HSS_KSP_PREONLY | HSS_KSP_FLEXIBLE | HSS_KSP_UNCHECKED, " preonly none "},
    {HSS_KSP_FLEXIBLE | HSS_KSP_UNCHECKED, " hss "},
    {HSS_KSP_OLD_GUESS, " bcgs fbcgs fbcgsr pipebcgs qmrcgs "},
    {HSS_KSP_RIGHT, " gmres lgmres dgmres pgmres bcgs idr "},
    {HSS_KSP_RIGHT | HSS_KSP_NO_GUESS, " ibcgs cgs tfqmr tcqmr pipebcgs "},
    {HSS_KSP_RIGHT | HSS_KSP_FLEXIBLE, " fgmres pipefgmres gcr fbcgs fbcgsr qmrcgs "},
    {HSS_KSP_FLEXIBLE, " richardson pipegcr "},
    {HSS_KSP_DEFINITE, " minres symmlq cg groppcg pipecg pipecgrr pipelcg pipeprcg pipecg2 cr pipecr "},
    {HSS_KSP_DEFINITE | HSS_KSP_FLEXIBLE, " fcg pipefcg "},
    {HSS_KSP_DEFINITE | HSS_KSP_UNCHECKED, " nash stcg gltr qcg "},
    {HSS_KSP_RETESTS, " bcgsl "}, /* on the right it omits the last application of the PC */
    {HSS_KSP_HANGS, " pipelcg "},
    {HSS_KSP_TRANSPOSE, " bicg "},
    {HSS_KSP_UNCHECKED, " lsqr cgls fetidp "},
  };
  int traits = 0;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(families); k++)
    if (Lists(families[k].types, type)) traits |= families[k].traits;
  return traits;
}

/* Whether a word of the object's prefix begins with `part`. */
static bool PrefixHas(PetscObject object, const char part[])
{
  for (const char *at = object->prefix; at && (at = strstr(at, part)); at++)
    if (at == object->prefix || at[-1] == '_' || (at[-1] >= '0' && at[-1] <= '9')) return true;
  return false;
}

bool HSSServesTao(KSP ksp)
{
  return PrefixHas((PetscObject)ksp, "tao_");
}

/* PETSc keeps no link from a solver to the PC that owns it, but that indents its view and extends its prefix. So do a
 * SNES and a Tao, with a prefix of the program's, and they hook into the solve. What is not recognised counts as
 * outermost, which can cost time but not accuracy. So do the solvers in PCREDUNDANT, PCTELESCOPE and the like, which take
 * the whole system. */
bool HSSIsNested(KSP ksp)
{
  static const char *const parts[] = {"fieldsplit_", "sub_", "mg_levels_", "mg_coarse_", "mg_fine_", "pc_bddc_", "pc_hpddm_",
                                      "pc_hss_", "lsc_", "galerkin_", "deflation_"};
  const PetscObject        solver  = (PetscObject)ksp;

  if (solver->tablevel == 0 || HSSNewtonHook(ksp) || HSSServesTao(ksp)) return false;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(parts); k++)
    if (PrefixHas(solver, parts[k])) return true;
  return false;
}

bool HSSIsEstimator(KSP ksp)
{
  return PrefixHas((PetscObject)ksp, "esteig_");
}
