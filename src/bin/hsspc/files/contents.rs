//! What a file holds, whatever its format.

use clap::ValueEnum;

use super::budget::Budget;
use super::entries::Entries;
use super::fault::{Fault, Parsed};
use super::table::Table;

/// The precision of a PETSc, as the bytes of a real number.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Precision {
    Single = 4,
    Double = 8,
    #[value(alias = "quad", alias = "__float128")]
    Quadruple = 16,
}

#[derive(Debug, PartialEq)]
pub(super) enum Data {
    Sparse(Entries),
    Table(Table),
    /// Why one of several things was not read. That matters only if it is asked for.
    Unread(Fault),
}

#[derive(Debug, PartialEq)]
pub(super) struct Item {
    pub name: String,
    pub data: Data,
}

#[derive(Debug)]
pub struct Contents {
    pub(super) items: Vec<Item>,
    /// Whether the order of the items says more than their names, as in PETSc's files.
    pub(super) is_sequence: bool,
    /// Whether it comes from a language that counts from 1.
    pub(super) is_from_matlab: bool,
    pub(super) warnings: Vec<Fault>,
    pub(super) budget: Budget,
    /// That of PETSc's binary scalars, if it was given.
    pub(super) precision: Option<Precision>,
}

impl Contents {
    pub(super) fn new(budget: Budget, precision: Option<Precision>) -> Self {
        let (items, warnings) = Default::default();
        Self { items, is_sequence: false, is_from_matlab: false, warnings, budget, precision }
    }

    /// An item without a name is called by its position, from 1.
    pub(super) fn add(&mut self, name: &str, data: Data) -> Parsed<()> {
        self.budget.spend(2 * size_of::<Item>() + name.len())?;
        let name = if name.is_empty() { (self.items.len() + 1).to_string() } else { name.into() };
        self.items.push(Item { name, data });
        Ok(())
    }
}
