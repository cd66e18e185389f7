//! The matrices that people really have: stored in every way, outside the theory, and in time loops.

mod convergence;
mod coupled;
mod dense_rows;
mod hard_regimes;
mod many_solves;
mod minres;
mod other_systems;
mod polynomial;
mod real;
mod recipes;
mod regular;
mod right_answers;
mod storage;
mod stored;
mod time_loops;
mod transformations;
