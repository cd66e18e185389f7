//! The calls that hand something to a preconditioner.

use super::{EarlierSolves, Preconditioner, Stale};
use crate::backend::{Blocks, Matrix};
use crate::sparse::intake::{self, Assembled, Base, EntryOrder};
use crate::system::{Coordinates, Declarations, FieldLabels, check_length};
use crate::{Auxiliary, Csr, CsrView, Error, ErrorKind, Options, Result, Scalar, memory};

pub(super) fn check_square<T: Scalar>(name: &str, matrix: CsrView<'_, T>) -> Result<()> {
    check_shape(name, matrix, (matrix.rows(), matrix.rows()))
}

fn check_shape<T: Scalar>(name: &str, matrix: CsrView<'_, T>, (rows, columns): (usize, usize)) -> Result<()> {
    if (matrix.rows(), matrix.columns()) == (rows, columns) {
        return Ok(());
    }
    Err(Error::input(format!("{name} is {} by {}; it must be {rows} by {columns}", matrix.rows(), matrix.columns())))
}

impl<T: Scalar> Preconditioner<T> {
    /// The options in force.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Replaces all options.
    pub fn set_options(&mut self, options: Options) -> Result<()> {
        let mut checked = Options::default();
        options.changed().try_for_each(|(name, value)| checked.set(name, &value))?;
        self.adopt_options(options);
        Ok(())
    }

    /// Sets one option by name. Unless it is one of the outer iteration, a set-up must follow.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let mut options = self.options.clone();
        options.set(name, value)?;
        self.adopt_options(options);
        Ok(())
    }

    fn adopt_options(&mut self, options: Options) {
        if !options.same_preconditioner(&self.options) {
            (self.stale, self.outer) = (Stale::Settings, None);
        }
        if !options.same_but_for_tolerances(&self.options) {
            self.earlier = EarlierSolves::default();
        }
        self.options = options;
    }

    /// The number of unknowns, once there is a matrix.
    pub fn size(&self) -> Option<usize> {
        self.size
    }

    /// Takes the whole system, in any order and with either sign of either block row.
    /// Declarations and auxiliary matrices stay if the size does.
    pub fn set_matrix(&mut self, matrix: Csr<T>) -> Result<()> {
        self.set_assembled(Assembled { matrix, order: EntryOrder::Stored })
    }

    /// [`Self::set_matrix`], after which [`Self::set_values`] takes values in the order of the caller's arrays.
    pub fn set_assembled(&mut self, Assembled { matrix, order }: Assembled<T>) -> Result<()> {
        check_square("the matrix", matrix.view())?;
        intake::check_values(matrix.view(), Base::Zero)?;
        self.adopt_size(matrix.rows());
        (self.matrix, self.order) = (Some(matrix), order);
        self.adopt_values();
        Ok(())
    }

    /// Takes new values for the latest matrix: row after row if that was a [`Csr`], and in the order of the caller's
    /// arrays, duplicates included, if it was [`Assembled`].
    pub fn set_values(&mut self, values: &[T]) -> Result<()> {
        self.set_values_counted(values, Base::Zero)
    }

    /// [`Self::set_values`] with rows and columns counted from `base` in messages.
    pub(crate) fn set_values_counted(&mut self, values: &[T], base: Base) -> Result<()> {
        let Some(matrix) = &mut self.matrix else {
            let message = "there is no matrix whose pattern the values could fill; call set_matrix first";
            return Err(Error::new(ErrorKind::OutOfOrder, message));
        };
        self.order.refill(matrix, values, base)?;
        self.adopt_values();
        Ok(())
    }

    fn adopt_values(&mut self) {
        self.stale = self.stale.max(Stale::Values);
        self.outer.iter_mut().for_each(|outer| outer.forget_matrix());
        self.earlier.forget_matrix();
    }

    /// Notes that a new matrix has come.
    pub(crate) fn adopt_size(&mut self, n: usize) {
        if self.size.replace(n).is_some_and(|before| before != n) {
            (self.declared, self.auxiliaries) = (Declarations::default(), [None, None, None]);
            (self.ready, self.outer, self.stale) = (None, None, Stale::Settings);
            self.earlier = EarlierSolves::default();
        }
        self.stale = self.stale.max(Stale::Values);
    }

    /// Takes the system [A Bᴴ; −B C], and declares its last unknowns as the pressures.
    pub fn set_blocks(&mut self, a: CsrView<'_, T>, b: CsrView<'_, T>, c: Option<CsrView<'_, T>>) -> Result<()> {
        let (n, m) = (a.rows(), b.rows());
        check_square("A", a)?;
        check_shape("B", b, (m, n))?;
        c.into_iter().try_for_each(|c| check_shape("C", c, (m, m)))?;
        intake::check_size(n + m, n + m, a.entries() + 2 * b.entries() + c.map_or(0, CsrView::entries))?;
        let mut lower = b.to_csr()?;
        lower.values_mut().iter_mut().for_each(|value| *value = -*value);
        let c = c.map_or_else(|| Csr::zero(m, m), CsrView::to_csr)?;
        let [a, upper, lower, c] = [a.to_csr()?, b.adjoint()?, lower, c].map(Matrix::whole);
        let pressure = memory::collect(n..n + m)?;
        let matrix = Blocks { a, upper, lower, c }.stack()?.local;
        self.set_assembled(Assembled { matrix, order: EntryOrder::Blocks })?;
        self.declare(|declared| &mut declared.pressure, Some(pressure.into_vec()));
        Ok(())
    }

    fn declare<V: PartialEq>(&mut self, field: impl FnOnce(&mut Declarations<T>) -> &mut V, value: V) {
        let field = field(&mut self.declared);
        if *field != value {
            (*field, self.stale) = (value, Stale::Settings);
            self.earlier = EarlierSolves::default();
        }
    }

    /// Declares the constraint unknowns, counted from 0 and in any order. An empty list says that
    /// there are none, and `None` has them detected.
    pub fn set_pressure(&mut self, index: Option<&[usize]>) -> Result<()> {
        let index = index.map(|index| intake::indices("pressure", index, self.size, Base::Zero)).transpose()?;
        self.declare(|declared| &mut declared.pressure, index);
        Ok(())
    }

    /// Declares the velocity component, from 0, of each unknown; those of pressures are ignored.
    /// `None` has them inferred.
    pub fn set_components(&mut self, label: Option<&[u8]>) -> Result<()> {
        if let (Some(label), Some(n)) = (label, self.size) {
            check_length("the list of components", label.len(), n)?;
        }
        self.declare(|declared| &mut declared.components, label.map(memory::copied).transpose()?);
        Ok(())
    }

    /// Declares the host's fields, which the view and the check of a residual then go by. `None` has them detected.
    pub(crate) fn set_fields(&mut self, fields: Option<FieldLabels>) {
        self.declare(|declared| &mut declared.fields, fields);
    }

    /// Supplies K, W or Q, or with `None` has it derived. It is unscaled, positive (semi)definite
    /// whatever the system's signs, includes boundary rows, and is numbered by ascending system index.
    pub fn set_auxiliary(&mut self, role: Auxiliary, matrix: Option<Csr<T>>) -> Result<()> {
        if let Some(matrix) = matrix.as_ref().map(Csr::view) {
            check_square(&format!("the {role} matrix"), matrix)?;
            intake::check_values(matrix, Base::Zero)?;
            match (self.size, &self.declared.pressure) {
                (Some(n), Some(pressure)) if pressure.len() <= n => {
                    role.check_size(matrix.rows(), n, pressure.len())?
                }
                (Some(n), _) if matrix.rows() > n => role.check_size(matrix.rows(), n, 0)?,
                _ => {}
            }
            if let Some(i) = (0..matrix.rows()).find(|&i| matrix.get(i, i).re() < 0.0) {
                return Err(Error::input(format!(
                    "the {role} matrix has a negative diagonal entry in row {i} (counted from 0); pass it positive \
                     (semi)definite, whatever the signs of the system"
                )));
            }
        }
        if self.auxiliaries[role as usize] != matrix {
            let replaces = self.auxiliaries[role as usize].is_some() && matrix.is_some();
            self.stale = self.stale.max(if replaces { Stale::Values } else { Stale::Settings });
            self.auxiliaries[role as usize] = matrix;
        }
        Ok(())
    }

    /// Declares null vectors of the system, which are then kept out of the results; none clears.
    /// Constant pressures are found without this.
    pub fn set_null_space(&mut self, vectors: Vec<Vec<T>>) -> Result<()> {
        self.check_vectors("a null vector", &vectors)?;
        self.declare(|declared| &mut declared.null_space, vectors);
        Ok(())
    }

    /// Declares vectors of the system's size whose velocities A nearly annihilates, such as rigid
    /// motions, for multigrid; none clears.
    pub fn set_near_null_space(&mut self, vectors: Vec<Vec<T>>) -> Result<()> {
        self.check_vectors("a near-null vector", &vectors)?;
        self.declare(|declared| &mut declared.near_null_space, vectors);
        Ok(())
    }

    /// Declares where the unknowns lie, from which multigrid gets the rigid motions of a solid or of a flow in stress
    /// form. There are `dimension` numbers for each point, and a point for each unknown, for each block of equally many
    /// consecutive unknowns, or for each node of the velocity. None clears. Near-null vectors take precedence.
    pub fn set_coordinates(&mut self, dimension: usize, values: &[f64]) -> Result<()> {
        let coordinates = (!values.is_empty()).then(|| Coordinates::new(dimension, values)).transpose()?;
        if let (Some(points), Some(n)) = (coordinates.as_ref().map(Coordinates::points), self.size)
            && !n.is_multiple_of(points)
            && points * dimension > n
        {
            return Err(Error::input(format!(
                "{points} points do not fit {n} unknowns; pass one for each unknown, for each node if all nodes have \
                 equally many unknowns, or for each node of the velocity"
            )));
        }
        self.declare_coordinates(coordinates);
        Ok(())
    }

    pub(crate) fn declare_coordinates(&mut self, coordinates: Option<Coordinates>) {
        // A mesh that moves keeps its analysis.
        if self.declared.coordinates.is_some() && coordinates.is_some() && self.declared.coordinates != coordinates {
            (self.declared.coordinates, self.stale) = (coordinates, self.stale.max(Stale::Values));
        } else {
            self.declare(|declared| &mut declared.coordinates, coordinates);
        }
    }

    fn check_vectors(&self, name: &str, vectors: &[Vec<T>]) -> Result<()> {
        vectors.iter().try_for_each(|vector| {
            check_length(name, vector.len(), self.size.unwrap_or(vector.len()))?;
            intake::check_vector(name, vector, Base::Zero)
        })
    }
}
