//! The safe interface: one preconditioner through its life.

mod advice;
mod build;
mod columns;
mod drift;
pub(crate) mod driver;
mod guess;
mod inputs;
mod placement;
mod ready;
mod report;
mod save;
mod solve;
mod watch;

use std::sync::Arc;
use std::time::Instant;

use driver::Singularity;
use guess::EarlierSolves;
use ready::{Carried, Ready};
pub use report::Statistics;
pub(crate) use save::Recorder;
use solve::{Outer, not_set_up};
pub(crate) use watch::Halt;

use crate::backend::{Backend, Ghosts, MatrixView, Native};
use crate::memory::Array;
use crate::notes::Notes;
use crate::sparse::intake::{self, Base, EntryOrder};
pub(crate) use crate::system::Given;
use crate::system::{Declarations, check_length};
use crate::{Csr, CsrView, Error, ErrorKind, Op, Options, Result, Scalar, Threads};

/// A preconditioner for one system at a time.
///
/// Hand over the matrix, [`setup`](Self::setup), then [`apply`](Self::apply) or
/// [`solve`](Self::solve). A call that fails on bad input changes nothing. Vectors are in the
/// caller's order, signs and units.
///
/// ```
/// use hsspc::{Csr, Preconditioner};
///
/// let entries = [(0, 0, 2.0), (1, 1, 3.0), (0, 2, 1.0), (1, 2, -1.0), (2, 0, 1.0), (2, 1, -1.0)];
/// let mut pc = Preconditioner::new();
/// pc.set_matrix(Csr::from_triplets(3, 3, entries)?)?;
/// let mut x = [0.0; 3];
/// pc.solve(&[3.0, 2.0, 0.0], &mut x)?;
/// assert!(x.iter().all(|x| f64::abs(x - 1.0) < 1e-7));
/// # Ok::<(), hsspc::Error>(())
/// ```
pub struct Preconditioner<T: Scalar> {
    options: Options,
    /// The number of unknowns on this process, once there is a matrix.
    size: Option<usize>,
    matrix: Option<Csr<T>>,
    /// The order in which its values came.
    order: EntryOrder,
    declared: Declarations<T>,
    /// By role.
    auxiliaries: [Option<Csr<T>>; 3],
    native: Option<Arc<Native>>,
    carried: Carried,
    ready: Option<Ready<T>>,
    /// What has changed since the set-up.
    stale: Stale,
    outer: Option<Outer<T>>,
    earlier: EarlierSolves<T>,
    singularity: Singularity<T>,
    /// The copy of `r` when it shares an array with `z`, or must be conjugated.
    input: Array<T>,
    notes: Notes,
    statistics: Statistics,
    history: Array<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stale {
    Nothing,
    Values,
    Settings,
}

impl<T: Scalar> Default for Preconditioner<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Scalar> Preconditioner<T> {
    /// A preconditioner with default options and no matrix.
    pub fn new() -> Self {
        Self {
            options: Options::default(),
            size: None,
            matrix: None,
            order: EntryOrder::Stored,
            declared: Declarations::default(),
            auxiliaries: [None, None, None],
            native: None,
            carried: Carried::default(),
            ready: None,
            stale: Stale::Settings,
            outer: None,
            earlier: EarlierSolves::default(),
            singularity: Singularity::default(),
            input: Array::new(),
            notes: Notes::default(),
            statistics: Statistics::default(),
            history: Array::new(),
        }
    }

    /// A preconditioner for another scalar type, with these options, pressures, components and coordinates.
    pub fn with_scalar<U: Scalar>(&self) -> Preconditioner<U> {
        let Declarations { pressure, components, coordinates, .. } = &self.declared;
        let (pressure, components, coordinates) = (pressure.clone(), components.clone(), coordinates.clone());
        let declared = Declarations { pressure, components, coordinates, ..Declarations::default() };
        Preconditioner { options: self.options.clone(), size: self.size, declared, ..Preconditioner::new() }
    }

    /// Analyses the matrix and builds the preconditioner. New values on the pattern of the previous
    /// set-up reuse its analysis, and in a loop of solves `auto` may keep more. Does nothing if nothing has changed.
    pub fn setup(&mut self) -> Result<()> {
        let Some(matrix) = self.matrix.take() else {
            return Err(Error::new(ErrorKind::OutOfOrder, "there is no matrix to set up for; call set_matrix first"));
        };
        let outcome = if self.needs_setup() { self.setup_native(matrix.view()) } else { Ok(()) };
        self.matrix = Some(matrix);
        outcome
    }

    /// Sets up from rows that are only borrowed for the call. [`apply`](Self::apply) works then,
    /// but [`solve`](Self::solve) needs a matrix of its own.
    pub fn setup_from(&mut self, matrix: CsrView<'_, T>) -> Result<()> {
        inputs::check_square("the matrix", matrix)?;
        self.adopt_size(matrix.rows());
        (self.matrix, self.outer) = (None, None);
        if self.needs_setup() { self.setup_native(matrix) } else { Ok(()) }
    }

    /// Frees all that the set-ups have made, and forgets the system. The options and the counts of set-ups stay.
    pub(crate) fn reset(&mut self) {
        let Statistics { setups, analyses, kept, .. } = self.statistics;
        let statistics = Statistics { setups, analyses, kept, ..Statistics::default() };
        *self = Self { options: self.options.clone(), statistics, ..Self::new() };
    }

    /// Whether the preconditioner at hand is the one to use.
    fn is_current(&self) -> bool {
        self.ready.is_some() && self.stale <= if self.options.reuse { Stale::Values } else { Stale::Nothing }
    }

    fn current(&self) -> Result<&Ready<T>> {
        self.ready.as_ref().ok_or_else(not_set_up)
    }

    fn current_mut(&mut self) -> Result<&mut Ready<T>> {
        self.ready.as_mut().ok_or_else(not_set_up)
    }

    fn needs_setup(&self) -> bool {
        !self.is_current() || self.carried.wants_setup()
    }

    /// The backend of one process, with the threads that the options ask for.
    pub(crate) fn native(&mut self) -> Result<Arc<Native>> {
        match self.native.take().filter(|native| native.0.count() == self.options.threads) {
            Some(native) => Ok(self.native.insert(native).clone()),
            None => Ok(self.native.insert(Arc::new(Native(Threads::new(self.options.threads)?))).clone()),
        }
    }

    // Other crates link to the instances of a generic function that is never inlined, instead of compiling it anew.
    #[inline(never)]
    fn setup_native(&mut self, matrix: CsrView<'_, T>) -> Result<()> {
        let backend = self.native()?;
        let (auxiliaries, ghosts) = (std::mem::take(&mut self.auxiliaries), Ghosts::default());
        let outcome = self.build(backend, MatrixView::whole(matrix, &ghosts), whole_auxiliaries(&auxiliaries, &ghosts));
        self.auxiliaries = auxiliaries;
        outcome
    }

    /// Collective set-up on any backend. Declarations and vectors refer to the owned unknowns,
    /// and must be made again for every set-up that changes them.
    pub(crate) fn setup_on(
        &mut self,
        backend: Arc<dyn Backend<T>>,
        matrix: MatrixView<'_, T>,
        given: Given<'_, T>,
    ) -> Result<()> {
        let same_size = self.ready.as_ref().is_some_and(|ready| ready.size == matrix.rows.owned);
        (self.size, self.matrix, self.outer) = (Some(matrix.rows.owned), None, None);
        self.stale = if same_size { self.stale.max(Stale::Values) } else { Stale::Settings };
        if self.options.reuse && backend.everywhere(self.is_current())? {
            return Ok(());
        }
        self.build(backend, matrix, given)
    }

    /// z = P⁻¹r.
    pub fn apply(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        self.check_apply(r, z.len())?;
        self.apply_checked(Op::Plain, r, z)
    }

    /// z = P⁻ᵀr, without conjugation.
    pub fn apply_transpose(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        self.check_apply(r, z.len())?;
        z.copy_from_slice(r);
        self.apply_to_copy(true, z)
    }

    /// Replaces `vector` by P⁻¹ or P⁻ᵀ times it.
    pub fn apply_in_place(&mut self, transpose: bool, vector: &mut [T]) -> Result<()> {
        self.check_apply(vector, vector.len())?;
        self.apply_to_copy(transpose, vector)
    }

    fn apply_to_copy(&mut self, transpose: bool, vector: &mut [T]) -> Result<()> {
        // P⁻ᵀr is the conjugate of P⁻ᴴ times the conjugate of r.
        let op = if transpose { Op::Adjoint } else { Op::Plain };
        let mut input = std::mem::take(&mut self.input);
        input.clear();
        input.extend(vector.iter().map(|&value| op.of(value)));
        let outcome = self.apply_checked(op, &input, vector);
        vector.iter_mut().for_each(|value| *value = op.of(*value));
        self.input = input;
        outcome
    }

    fn check_apply(&self, r: &[T], z_length: usize) -> Result<()> {
        let Some(ready) = self.ready.as_ref().filter(|_| self.is_current()) else {
            let cause = match self.ready {
                Some(_) => "the matrix or the settings have changed since the set-up",
                None => "the preconditioner is not set up",
            };
            return Err(Error::new(ErrorKind::OutOfOrder, format!("{cause}; call setup before apply")));
        };
        check_length("r", r.len(), ready.size)?;
        check_length("z", z_length, ready.size)?;
        // One process must not leave a collective apply, so there the bad value travels into z.
        if ready.parts.backend.processes() == 1 { intake::check_vector("r", r, Base::Zero) } else { Ok(()) }
    }

    #[inline(never)]
    fn apply_counted(&mut self, op: Op, r: &[T], z: &mut [T]) -> Result<()> {
        let start = Instant::now();
        self.current_mut()?.apply(op, r, z)?;
        self.statistics.applications += 1;
        self.statistics.apply_seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    fn apply_checked(&mut self, op: Op, r: &[T], z: &mut [T]) -> Result<()> {
        self.apply_counted(op, r, z)?;
        intake::check_vector("z", z, Base::Zero)
            .map_err(|_| self.explain(Error::breakdown("the preconditioner gave NaN or infinity; raise alpha")))
    }
}

/// Auxiliary matrices that one process holds whole; `ghosts` is empty.
fn whole_auxiliaries<'a, T: Scalar>(by_role: &'a [Option<Csr<T>>; 3], ghosts: &'a Ghosts) -> Given<'a, T> {
    let [mass, weight, schur] = by_role.each_ref().map(|given| Some(MatrixView::whole(given.as_ref()?.view(), ghosts)));
    Given { mass, weight, schur, schur_hint: None }
}
