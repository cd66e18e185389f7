//! A matrix that remembers the order in which its entries came, so that new values can follow without indices.

use super::{Base, check_values};
use crate::memory::Array;
use crate::{Csr, CsrView, Error, ErrorKind, Result, Scalar, memory};

/// A matrix from a caller's arrays, for [`Preconditioner::set_assembled`](crate::Preconditioner::set_assembled).
#[derive(Clone, Debug)]
pub struct Assembled<T> {
    pub(crate) matrix: Csr<T>,
    pub(crate) order: EntryOrder,
}

/// How the caller's values correspond to those of a matrix.
#[derive(Clone, Debug)]
pub(crate) enum EntryOrder {
    /// One to one.
    Stored,
    /// Each is added at this place.
    Scattered(Array<u32>),
    /// They came as several arrays.
    Blocks,
}

impl EntryOrder {
    /// Gives `matrix` new values that come in this order. If they are refused, it stays as it was.
    pub(crate) fn refill<T: Scalar>(&self, matrix: &mut Csr<T>, given: &[T], base: Base) -> Result<()> {
        self.check_count(matrix.entries(), given.len())?;
        let mut sums = Array::new();
        if let Self::Scattered(places) = self {
            sums = memory::zeros(matrix.entries())?;
            places.iter().zip(given).for_each(|(&place, &value)| sums[place as usize] += value);
        }
        let values = if sums.is_empty() { given } else { &sums };
        let (row_start, column, _) = matrix.view().parts();
        check_values(CsrView::from_sorted(matrix.columns(), row_start, column, values), base)?;
        matrix.values_mut().copy_from_slice(values);
        Ok(())
    }

    fn check_count(&self, stored: usize, given: usize) -> Result<()> {
        let expected = match self {
            Self::Stored => stored,
            Self::Scattered(places) => places.len(),
            Self::Blocks => {
                let message = "the latest matrix came in blocks, whose values have no one order; call set_blocks \
                               again, or give the whole system to set_matrix first";
                return Err(Error::new(ErrorKind::OutOfOrder, message));
            }
        };
        if given == expected {
            return Ok(());
        }
        Err(Error::input(format!(
            "there are {given} values but the latest matrix came with {expected}; pass one for each of its entries, \
             duplicates included, or call set_matrix for a new pattern"
        )))
    }
}
