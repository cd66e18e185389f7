// Stands in for your own assembly: one rank's strip of a backward Euler step of flow under a moving lid.
//
// Each cell of the staggered grid has three unknowns: u on its left face, v on its lower face, and the pressure.
#ifndef STRIP_H
#define STRIP_H

#include <stdint.h>
#include <stdlib.h>

// Compressed rows with global columns, counted from 0.
typedef struct {
  int cells;        // along each side
  int32_t first, n; // the rows of this strip
  int32_t nnz, *row_start, *column;
  double *value, *rhs;
} Strip;

// The cells of the lines from `first_line` up to `end_line`.
static inline Strip make_strip(int cells, int first_line, int end_line) {
  Strip strip = {.cells = cells, .first = 3 * cells * first_line, .n = 3 * cells * (end_line - first_line)};
  strip.row_start = calloc(strip.n + 1, sizeof(int32_t));
  strip.column = calloc(7 * strip.n + 1, sizeof(int32_t));
  strip.value = calloc(7 * strip.n + 1, sizeof(double));
  strip.rhs = calloc(strip.n + 1, sizeof(double));
  if (!strip.row_start || !strip.column || !strip.value || !strip.rhs) abort();
  return strip;
}

static inline void free_strip(Strip *strip) {
  free(strip->row_start);
  free(strip->column);
  free(strip->value);
  free(strip->rhs);
}

// Adds the entry for unknown `part` of cell (x, y), unless that lies on or beyond a wall.
static inline void couple(Strip *strip, int x, int y, int part, double value) {
  if (x < (part == 0) || y < (part == 1) || x >= strip->cells || y >= strip->cells) return;
  strip->column[strip->nnz] = 3 * (y * strip->cells + x) + part;
  strip->value[strip->nnz++] = value;
}

// The wind blows along x. `old` holds this strip's part of the step before.
static inline void assemble_strip(Strip *strip, double wind, double dt, const double *old) {
  const int cells = strip->cells;
  const double diffusion = cells * cells, convection = wind * cells / 2;
  strip->nnz = 0;
  for (int32_t i = 0; i < strip->n; i++) {
    const int row = strip->first + i, part = row % 3, x = row / 3 % cells, y = row / 3 / cells;
    const int along = part == 0 ? x : y, across = part == 0 ? y : x;
    strip->rhs[i] = 0;
    if (part == 2) {
      couple(strip, x, y, 0, cells);
      couple(strip, x + 1, y, 0, -cells);
      couple(strip, x, y, 1, cells);
      couple(strip, x, y + 1, 1, -cells);
    } else if (along == 0) { // on a wall
      strip->column[strip->nnz] = row;
      strip->value[strip->nnz++] = 1;
    } else {
      couple(strip, x, y, part, 1 / dt + (across == 0 || across == cells - 1 ? 5 : 4) * diffusion);
      for (int step = -1; step <= 1; step += 2) {
        couple(strip, x + step, y, part, step * convection - diffusion);
        couple(strip, x, y + step, part, -diffusion);
      }
      couple(strip, x - (part == 0), y - (part == 1), 2, -cells);
      couple(strip, x, y, 2, cells);
      strip->rhs[i] = old[i] / dt + (part == 0 && y == cells - 1 ? 2 * diffusion : 0);
    }
    strip->row_start[i + 1] = strip->nnz;
  }
}

#endif
