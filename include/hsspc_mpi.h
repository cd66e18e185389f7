/* hsspc for programs that use MPI but not PETSc.   SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * The statuses and the calling rules are those of hsspc.h, and:
 * - Each rank owns consecutive rows, which follow those of the rank before it. It may own none. n, nnz and all arrays
 *   are this rank's part, while columns, pressure indices and the rows in messages are global.
 * - A call is collective unless it says that it is local. All ranks get the same status and message, also if the
 *   fault lies with one rank, or if the ranks make different calls. Only a NULL handle cannot tell the others.
 * - A process takes one call at a time, on whichever handle.
 * - Values are real.
 */
#ifndef HSSPC_MPI_H
#define HSSPC_MPI_H

#include <hsspc.h>
#include <mpi.h>

// A preconditioner for one distributed system at a time.
typedef struct hsspc_mpi_pc hsspc_mpi_pc;

#ifdef __cplusplus
extern "C" {
#endif

// Makes a handle with default options on a copy of `comm`, between MPI_Init and MPI_Finalize. Ranks outside `comm` take
// no part. After a failure `*pc` is NULL, and `hsspc_mpi_last_error(NULL)` says why.
int hsspc_mpi_create(MPI_Comm comm, hsspc_mpi_pc **pc);

// Frees `*pc` and sets it to NULL. Does nothing if `pc` or `*pc` is NULL.
int hsspc_mpi_destroy(hsspc_mpi_pc **pc);

// The cause, place and cure of the latest call's failure, or "" if it succeeded. Never NULL, even if `pc` is. Local.
const char *hsspc_mpi_last_error(const hsspc_mpi_pc *pc);

// Sets an option, such as "rtol" to "1e-6". All ranks pass the same text. Options survive a new matrix.
int hsspc_mpi_set_option(hsspc_mpi_pc *pc, const char *name, const char *value);

// Sets the options in a text such as "method=hss rtol=1e-6", with white space between them. If one is bad, none is set.
int hsspc_mpi_set_options(hsspc_mpi_pc *pc, const char *options);

// Points `*value` at an option's setting. Local.
int hsspc_mpi_get_option(hsspc_mpi_pc *pc, const char *name, const char **value);

// Gives this rank's n rows: `row_start` has n + 1 items and begins with `index_base`, `column` and `value` have `nnz`.
// Columns may come in any order, and duplicates are summed. With no rows, all three may be NULL. Call it again for new
// values, a new pattern or new sizes. What was declared survives while every rank's n stays the same.
int hsspc_mpi_set_matrix(hsspc_mpi_pc *pc, int64_t n, int64_t nnz, const int32_t *row_start, const int32_t *column,
                         const double *value, int index_base);

// `hsspc_mpi_set_matrix` with 64-bit indices.
int hsspc_mpi_set_matrix_i64(hsspc_mpi_pc *pc, int64_t n, int64_t nnz, const int64_t *row_start, const int64_t *column,
                             const double *value, int index_base);

// Gives new values for the `nnz` entries of the latest matrix, in the order that they had there.
int hsspc_mpi_set_values(hsspc_mpi_pc *pc, int64_t nnz, const double *value);

// The declarations below follow the matrix, which says who owns which rows.

// Declares the constraint unknowns among this rank's rows, in any order. `count` 0 on all ranks says that there are
// none. Without this call they are detected.
int hsspc_mpi_set_pressure(hsspc_mpi_pc *pc, int64_t count, const int32_t *index, int index_base);

// `hsspc_mpi_set_pressure` with 64-bit indices.
int hsspc_mpi_set_pressure_i64(hsspc_mpi_pc *pc, int64_t count, const int64_t *index, int index_base);

// Forgets the declared constraint unknowns, so that they are detected again.
int hsspc_mpi_clear_pressure(hsspc_mpi_pc *pc);

// Declares the velocity component of each of this rank's n unknowns, for multigrid. There are up to 63, counted from
// `index_base`. A pressure's label is ignored, but must be in range too. The set-up then needs declared pressures, if
// only an empty set. With n = 0 on all ranks the components are inferred again.
int hsspc_mpi_set_components(hsspc_mpi_pc *pc, int64_t n, const int32_t *label, int index_base);

// `hsspc_mpi_set_components` with 64-bit indices.
int hsspc_mpi_set_components_i64(hsspc_mpi_pc *pc, int64_t n, const int64_t *label, int index_base);

// `hsspc_set_coordinates` for this rank's points. All ranks pass the same `dimension`; `count` 0 on all forgets them.
int hsspc_mpi_set_coordinates(hsspc_mpi_pc *pc, int64_t dimension, int64_t count, const double *coordinates);

// Declares `count` null vectors by this rank's n items of each, one vector after another. All ranks pass the same
// `count`, and 0 forgets them. A constant pressure is found without this call.
int hsspc_mpi_set_null_space(hsspc_mpi_pc *pc, int64_t n, int64_t count, const double *vectors);

// Declares vectors that A nearly annihilates, such as rigid body modes, laid out as for `hsspc_mpi_set_null_space`.
int hsspc_mpi_set_near_null_space(hsspc_mpi_pc *pc, int64_t n, int64_t count, const double *vectors);

// `hsspc_set_auxiliary` for the rows of this rank's unknowns. The columns count only the unknowns that the matrix is
// for, through all ranks: for "schur", the first pressure of rank 1 follows the last one of rank 0.
int hsspc_mpi_set_auxiliary(hsspc_mpi_pc *pc, const char *role, int64_t n, int64_t nnz, const int32_t *row_start,
                            const int32_t *column, const double *value, int index_base);

// `hsspc_mpi_set_auxiliary` with 64-bit indices.
int hsspc_mpi_set_auxiliary_i64(hsspc_mpi_pc *pc, const char *role, int64_t n, int64_t nnz, const int64_t *row_start,
                                const int64_t *column, const double *value, int index_base);

// Forgets an auxiliary matrix, so that it is derived again.
int hsspc_mpi_clear_auxiliary(hsspc_mpi_pc *pc, const char *role);

// Builds the preconditioner. New values on the same pattern reuse the analysis and the memory.
int hsspc_mpi_setup(hsspc_mpi_pc *pc);

// z = inv(P) r, after `hsspc_mpi_setup`. The arrays may be the same, or overlap.
int hsspc_mpi_apply(hsspc_mpi_pc *pc, int64_t n, const double *r, double *z);

// z = transpose(inv(P)) r.
int hsspc_mpi_apply_transpose(hsspc_mpi_pc *pc, int64_t n, const double *r, double *z);

// Solves the system from the first guess in `x`, setting up first if need be. If the true residual does not meet the
// tolerance, the status says why, and `x` holds the last iterate, or the guess if that was better.
int hsspc_mpi_solve(hsspc_mpi_pc *pc, int64_t n, const double *b, double *x);

// Points `*text` at lines of "label: text" that say what was found in the matrix, what was chosen, and why. Local.
int hsspc_mpi_view(hsspc_mpi_pc *pc, const char **text);

// Reads a count or a time by the names of `hsspc_get_statistic`. Memory, fill and times are this rank's. Local.
int hsspc_mpi_get_statistic(hsspc_mpi_pc *pc, const char *name, double *value);

#ifdef __cplusplus
}
#endif

#endif
