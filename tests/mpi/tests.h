// What the tests of the MPI interface share. A test prints only what fails, so any other output fails it too.
#ifndef TESTS_H
#define TESTS_H

#include <hsspc_mpi.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "strip.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

// The ranks that take part, of which the last is the one that gets the bad input.
extern MPI_Comm comm;
extern int rank, size, failures;
extern bool last;

#define CHECK(holds) check(holds, #holds, __FILE__, __LINE__)
// The call must return `status` and leave a message that holds `words`, and that is the same on all ranks.
#define EXPECT(call, status, words) expect(&pc, call, status, words, __FILE__, __LINE__)
#define OK(call) EXPECT(call, HSSPC_SUCCESS, "")

void check(bool holds, const char *claim, const char *file, int line);
void expect(hsspc_mpi_pc *const *pc, int status, int wanted, const char *words, const char *file, int line);
void take_part_in(MPI_Comm ranks);

double *zeros(size_t count);
// An assembled flow in strips of equal height.
Strip flow(int cells, double wind);
Strip flow_between(int cells, int first_line, int end_line, double wind);
int set_strip(hsspc_mpi_pc *pc, const Strip *strip);
hsspc_mpi_pc *create_for(const Strip *strip, const char *options);
double statistic(hsspc_mpi_pc *pc, const char *name);
bool view_says(hsspc_mpi_pc *pc, const char *words);
double dot(int32_t n, const double *x, const double *y);
// |rhs - matrix * x| / |rhs|, without the library.
double residual_of(const Strip *strip, const double *x);
// Whether the handle, which holds the strips, solves them from zero.
bool solves(hsspc_mpi_pc *pc, const Strip *strip);

void test_solves(void), test_matrices(void), test_declarations(void), test_bad_input(void);

#endif
