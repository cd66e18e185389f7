//! The Galerkin product RAP, which gives the matrix of the next coarser level.

use super::junction::Junction;
use super::level::{LevelMatrix, LevelRows};
use crate::sparse::{SparseAccumulator, UnsortedCsr, UnsortedView, abs1, diagonal};
use crate::{Result, Scalar, Threads, memory};

/// An energy below this share of its [`LevelMatrix::magnitude`] is zero but for rounding.
pub(super) const ZERO_ENERGY: f64 = 1e-14;

/// P and R, with the patterns of the products for later values.
pub(super) struct GalerkinProduct<T> {
    pub prolongation: UnsortedCsr<T>,
    pub restriction: UnsortedCsr<T>,
    /// The pattern of AP, unless the product is formed from the left.
    right_product: Option<UnsortedCsr<T>>,
    /// The pattern of RAP. From the left, that waits for the first new values, since most set-ups get none.
    triple_product: UnsortedCsr<T>,
    /// Whether there have been new values, so that the arrays are worth keeping.
    is_in_loop: bool,
    /// What sums the products of the ranks that share the finer level.
    pub junction: Option<Junction<T>>,
}

impl<T: Scalar> GalerkinProduct<T> {
    /// Forms the level below `finer`. [`Self::keep_pattern`] takes it back.
    pub fn new(
        restriction: UnsortedCsr<T>,
        finer: &LevelMatrix<'_, T>,
        mut prolongation: UnsortedCsr<T>,
        junction: Option<Junction<T>>,
        threads: &Threads,
    ) -> Result<(Self, LevelMatrix<'static, T>)> {
        prolongation.trim();
        let (right_product, matrix) = if restriction.column.len() < prolongation.column.len() {
            (None, from_the_left([restriction.view(), finer.view(), prolongation.view()], threads)?)
        } else {
            let mut right_product = finer.view().product_rows(prolongation.view(), false, threads)?;
            let matrix = restriction.view().product_rows(right_product.view(), false, threads)?;
            right_product.forget_values();
            (Some(right_product), matrix)
        };
        let mut product = Self {
            prolongation,
            restriction,
            right_product,
            triple_product: UnsortedCsr::default(),
            is_in_loop: false,
            junction,
        };
        let coarser = product.coarse_level(finer, matrix, threads)?;
        Ok((product, coarser))
    }

    /// The coarser level for new values of the `finer`. [`Self::keep_pattern`] takes it back.
    pub fn recompute(&mut self, finer: &LevelMatrix<'_, T>, threads: &Threads) -> Result<LevelMatrix<'static, T>> {
        let mut matrix = std::mem::take(&mut self.triple_product);
        let factors = [self.restriction.view(), finer.view(), self.prolongation.view()];
        self.is_in_loop = true;
        if let Some(right_product) = &mut self.right_product {
            right_product.multiply_again(finer.view(), self.prolongation.view(), threads)?;
            matrix.multiply_again(self.restriction.view(), right_product.view(), threads)?;
        } else if matrix.start.is_empty() {
            matrix = from_the_left(factors, threads)?;
        } else {
            matrix.multiply_three_again(factors, threads)?;
        }
        self.coarse_level(finer, matrix, threads)
    }

    /// Keeps the pattern of the coarser level's matrix for [`Self::recompute`].
    pub fn keep_pattern(&mut self, coarser: LevelMatrix<'_, T>) {
        if let (LevelRows::Owned(matrix), None) = (coarser.storage, &self.junction) {
            self.keep(matrix);
        }
    }

    fn keep(&mut self, mut product: UnsortedCsr<T>) {
        product.trim();
        if self.is_in_loop {
            self.triple_product = product;
        } else if self.right_product.is_some() {
            self.triple_product = product;
            self.triple_product.forget_values();
        }
    }

    fn coarse_level(
        &mut self,
        finer: &LevelMatrix<'_, T>,
        mut matrix: UnsortedCsr<T>,
        threads: &Threads,
    ) -> Result<LevelMatrix<'static, T>> {
        let restriction = self.restriction.view();
        let terms = |i| restriction.row_entries(i).map(|(k, w)| abs1(w) * finer.magnitude[k]).sum::<f64>();
        let mut magnitude = memory::tabulate(restriction.rows(), restriction.entries(), threads, terms)?;
        if let Some(junction) = &mut self.junction {
            let part = matrix;
            (matrix, magnitude) = junction.assemble(part.view(), &magnitude)?;
            self.keep(part);
        }
        let mut diagonal = diagonal(matrix.view(), threads)?;
        // An unknown that stands for a whole floating region has no energy. Tying it down keeps
        // the cycle bounded, and changes nothing on the range.
        for (i, entry) in diagonal.iter_mut().enumerate() {
            if abs1(*entry) <= ZERO_ENERGY * magnitude[i] {
                *entry = T::real(magnitude[i]);
                let own = matrix.view().span(i).find(|&place| matrix.column[place] as usize == i);
                own.inspect(|&place| matrix.value[place] = *entry);
            }
        }
        Ok(LevelMatrix { storage: LevelRows::Owned(matrix), diagonal, magnitude, graph: Default::default() })
    }

    pub fn bytes(&self) -> usize {
        let matrices = [&self.prolongation, &self.restriction, &self.triple_product];
        matrices.into_iter().chain(&self.right_product).map(UnsortedCsr::bytes).sum::<usize>()
            + self.junction.as_ref().map_or(0, Junction::bytes)
    }
}

/// (RA)P row by row, which stores no part of the product and is the cheaper way if R is sparser than P.
fn from_the_left<T: Scalar>([r, a, p]: [UnsortedView<'_, T>; 3], threads: &Threads) -> Result<UnsortedCsr<T>> {
    UnsortedCsr::build((r.rows(), p.columns()), a.entries() / 2, threads, &|mut rows, product| {
        let (mut left, mut whole) = (SparseAccumulator::new(a.columns())?, SparseAccumulator::new(p.columns())?);
        rows.try_for_each(|i| product.push_all(whole.sum(p.terms(left.sum(a.terms_fetched_ahead(r.row(i)))))))
    })
}
