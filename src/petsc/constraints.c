#include "constraints.h"

static bool IsDeclared(const PC_HSS *hss)
{
  return hss->pressure && strcmp(hss->constraints, "auto") == 0;
}

bool HSSNeedsRowsForConstraints(const PC_HSS *hss, const HSSFields *fields, PetscBool pmat_differs)
{
  const bool by_rows = strcmp(hss->constraints, "detect") == 0 || (strcmp(hss->constraints, "auto") == 0 && fields->count < 2);

  return !IsDeclared(hss) && (pmat_differs || !by_rows);
}

static PetscErrorCode Describe(PC_HSS *hss, const HSSFields *fields, const char evidence[])
{
  char names[HSS_TEXT_BYTES] = "", origin[2 * HSS_TEXT_BYTES] = "none";

  PetscFunctionBegin;
  for (PetscInt k = 0; k < fields->count; k++) {
    if (k) PetscCall(PetscStrlcat(names, ", ", sizeof names));
    PetscCall(PetscStrlcat(names, fields->name[k], sizeof names));
    if (fields->is_constraint[k]) PetscCall(PetscStrlcat(names, " (constraint)", sizeof names));
  }
  if (fields->count > 1) PetscCall(PetscSNPrintf(origin, sizeof origin, "%s from %s", names, fields->origin));
  if (*evidence) PetscCall(PetscSNPrintf(hss->fields_note, sizeof hss->fields_note, "%s; constraints known %s", origin, evidence));
  else
    PetscCall(PetscSNPrintf(hss->fields_note, sizeof hss->fields_note, "%s; the constraints are %s", origin,
                            fields->is_pressure ? "detected in the operator" : "left to detection"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HSSFindConstraints(PC_HSS *hss, const HSSRows *rows, PetscBool pmat_differs, HSSFields *fields)
{
  const HSSFieldLabels labels     = HSSLabelsOf(fields);
  PetscBool            finds_none = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(HSSNewLabels(fields->rows, &fields->is_pressure));
  HSSConstraints found = {.of_fields = fields->is_constraint, .of_rows = fields->is_pressure, .evidence = ""};
  if (IsDeclared(hss)) {
    found.evidence           = "by declaration";
    fields->is_constraint[0] = true;
    for (PetscInt i = 0; i < fields->rows; i++) fields->is_pressure[i] = fields->field[i] == 0;
  } else if (HSSNeedsRowsForConstraints(hss, fields, pmat_differs)) {
    PetscCall(HSSNoteStatus(hss, hsspc_host_find_constraints(hss->handle, hss->distributed ? hss->host : NULL, PetscDefined(USE_COMPLEX),
                                                             rows, &labels, hss->constraints, &found)));
    if (pmat_differs) PetscCall(HSSEverywhere(hss->comm, (PetscBool)!memchr(fields->is_pressure, true, (size_t)fields->rows), &finds_none));
  }
  if (!*found.evidence && finds_none) PetscCall(PetscFree(fields->is_pressure));
  PetscCall(Describe(hss, fields, found.evidence));
  PetscFunctionReturn(PETSC_SUCCESS);
}
