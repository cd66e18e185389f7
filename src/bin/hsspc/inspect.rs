//! `hsspc inspect`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::Args;
use hsspc::{Preconditioner, Result, Scalar};

use crate::console::Console;
use crate::input::{Input, Task};
use crate::plot::{Axis, Chart, Mark, Scale, Series};
use crate::system::System;

/// The most squares along a side of the picture.
const RESOLUTION: usize = 175;

#[derive(Args)]
pub struct Inspect {
    /// Where the picture of the pattern goes [default: NAME-pattern.svg]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    pub input: Input,
}

impl Task for Inspect {
    fn run<T: Scalar>(&self, system: &System<T>, console: &mut Console) -> Result<()> {
        let path = self.input.plot_destination(self.plot.as_deref(), "pattern.svg", &[])?;
        describe_entries(system, console);
        // The picture helps most when the set-up fails.
        let outcome = system.set_up(console);
        pattern_chart(system, outcome.as_ref().ok().and_then(Preconditioner::constraints)).save(&path, console)?;
        outcome.map(drop)
    }
}

fn describe_entries<T: Scalar>(system: &System<T>, console: &mut Console) {
    let matrix = system.matrix.view();
    let magnitudes = || matrix.parts().2.iter().map(|value| value.modulus()).filter(|&magnitude| magnitude > 0.0);
    let (least, greatest) = (magnitudes().reduce(f64::min).unwrap_or(0.0), magnitudes().fold(0.0, f64::max));
    let stored_zeros = matrix.entries() - magnitudes().count();
    let zero_diagonals = (0..matrix.rows()).filter(|&i| matrix.get(i, i) == T::ZERO).count();
    let longest_row = (0..matrix.rows()).map(|i| matrix.span(i).len()).max().unwrap_or(0);
    let field = if T::IS_COMPLEX { "complex" } else { "real" };
    console.tell(
        "entries",
        format_args!("{field}, from {least:.1e} to {greatest:.1e} in size, {stored_zeros} stored zeros"),
    );
    console.tell("rows", format_args!("up to {longest_row} entries long, {zero_diagonals} with a zero diagonal"));
    console.record("least_entry", least);
    console.record("greatest_entry", greatest);
    console.record("stored_zeros", stored_zeros);
    console.record("zero_diagonals", zero_diagonals);
    console.record("longest_row", longest_row);
}

/// The place of each unknown once the constraints are put last, if they are so mixed with the others that the
/// squares of one block would cover those of the rest.
fn sorted_places(is_constraint: &[bool], side: usize) -> Option<Vec<usize>> {
    let mixed_stripes = is_constraint.chunks(side).filter(|stripe| stripe.contains(&!stripe[0])).count();
    let mut next = [0, is_constraint.iter().filter(|&&is_constraint| !is_constraint).count()];
    let place = |&is_constraint: &bool| {
        next[usize::from(is_constraint)] += 1;
        next[usize::from(is_constraint)] - 1
    };
    (mixed_stripes > 2).then(|| is_constraint.iter().map(place).collect())
}

/// Colours the blocks by the pressures that were `found` or declared, or else by the diagonal entries that are zero or
/// of the rarer sign.
fn pattern_chart<T: Scalar>(system: &System<T>, found: Option<Vec<usize>>) -> Chart {
    let pressure = system.pressure.clone().or(found.filter(|found| !found.is_empty()));
    let (matrix, size) = (system.matrix.view(), system.size());
    let sign = (0..size).map(|i| matrix.get(i, i).re()).filter(|&re| re != 0.0).map(f64::signum).sum::<f64>().signum();
    let is_opposite = |i: usize| sign * matrix.get(i, i).re() < 0.0;
    let mut is_constraint: Vec<_> =
        (0..size).map(|i| pressure.is_none() && (matrix.get(i, i) == T::ZERO || is_opposite(i))).collect();
    pressure.iter().flatten().for_each(|&i| is_constraint[i] = true);
    let names = match pressure {
        _ if !is_constraint.contains(&true) => ["entries"; 3],
        Some(_) => ["A: velocities", "B: coupling", "C: pressures"],
        None if (0..size).any(is_opposite) => ["diagonal of the usual sign", "coupling", "diagonal zero or opposite"],
        None => ["rows with a diagonal", "coupling", "rows without a diagonal"],
    };
    let side = size.div_ceil(RESOLUTION).max(1);
    let places = sorted_places(&is_constraint, side);
    let corner = |i: usize| places.as_ref().map_or(i, |places| places[i]) / side * side;
    let [across, down] =
        if places.is_some() { ["column, sorted by field", "row, sorted by field"] } else { ["column", "row"] };
    let mut squares = [const { BTreeSet::new() }; 3];
    for (i, j, _) in matrix.triplets().filter(|entry| entry.2 != T::ZERO) {
        squares[usize::from(is_constraint[i]) + usize::from(is_constraint[j])].insert((corner(j), corner(i)));
    }
    let blocks = names.into_iter().zip(squares).filter(|(_, squares)| !squares.is_empty());
    let series = blocks.map(|(name, squares)| Series {
        name: name.into(),
        mark: Mark::Squares(side as f64),
        points: squares.into_iter().map(|(j, i)| (j as f64, i as f64)).collect(),
    });
    let end = size.max(1).next_multiple_of(side) as f64;
    Chart {
        title: format!("Pattern of {}", system.name),
        x: Axis::between(across, Scale::Count, 0.0..end),
        y: Axis::between(down, Scale::Count, end..0.0),
        series: series.collect(),
    }
}
