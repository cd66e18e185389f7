//! The system that a command works on.

use std::time::Duration;

use hsspc::gallery::Problem;
use hsspc::options::Storage;
use hsspc::{Auxiliary, Csr, Preconditioner, Result, Scalar};

use crate::console::{Console, progress};
use crate::files::Hints;
use crate::library_options::LibraryOptions;

pub struct System<T> {
    pub name: String,
    pub matrix: Csr<T>,
    /// At least one.
    pub rhs: Vec<Vec<T>>,
    pub rhs_origin: String,
    /// `None` leaves the pressures to be detected.
    pub pressure: Option<Vec<usize>>,
    pub components: Option<Vec<u8>>,
    pub auxiliaries: Vec<(Auxiliary, Csr<T>)>,
    pub null_space: Vec<Vec<T>>,
    pub near_null_space: Vec<Vec<T>>,
    /// The dimension, and point after point.
    pub coordinates: (usize, Vec<f64>),
    pub options: LibraryOptions,
    /// For further files that go with it.
    pub hints: Hints,
    storage: Storage,
}

impl<T: Scalar> System<T> {
    fn new(matrix: Csr<T>, rhs: Vec<T>, rhs_origin: &str) -> Self {
        Self {
            name: String::new(),
            matrix,
            rhs: vec![rhs],
            rhs_origin: rhs_origin.into(),
            pressure: None,
            components: None,
            auxiliaries: Vec::new(),
            null_space: Vec::new(),
            near_null_space: Vec::new(),
            coordinates: (0, Vec::new()),
            options: LibraryOptions::default(),
            hints: Hints::default(),
            storage: Storage::General,
        }
    }

    pub fn of_model(problem: Problem<T>) -> Self {
        Self {
            pressure: Some(problem.pressure().collect()),
            ..Self::new(problem.matrix, problem.rhs, "the model's own")
        }
    }

    pub fn of_matrix(matrix: Csr<T>, options: &LibraryOptions) -> Result<Self> {
        let mut system = Self {
            storage: options.parsed()?.storage,
            ..Self::new(matrix, Vec::new(), "the matrix times a random vector")
        };
        system.rhs = vec![system.times(&noise(system.size()))];
        Ok(system)
    }

    pub fn size(&self) -> usize {
        self.matrix.rows()
    }

    /// The product with the whole matrix, also where only a triangle is stored.
    pub fn times(&self, x: &[T]) -> Vec<T> {
        let mut y = vec![T::ZERO; x.len()];
        self.matrix.view().multiply(x, &mut y);
        if self.storage != Storage::General {
            for (i, j, value) in self.matrix.view().triplets().filter(|(i, j, _)| i != j) {
                y[j] += if self.storage == Storage::Hermitian { value.conjugate() } else { value } * x[i];
            }
        }
        y
    }

    /// A preconditioner that knows the system and is not yet set up.
    pub fn preconditioner(&self, options: &LibraryOptions) -> Result<Preconditioner<T>> {
        let mut preconditioner = Preconditioner::new();
        options.iter().try_for_each(|(name, value)| preconditioner.set_option(name, value))?;
        preconditioner.set_matrix(self.matrix.view().to_csr()?)?;
        preconditioner.set_pressure(self.pressure.as_deref())?;
        preconditioner.set_components(self.components.as_deref())?;
        preconditioner.set_null_space(self.null_space.clone())?;
        preconditioner.set_near_null_space(self.near_null_space.clone())?;
        preconditioner.set_coordinates(self.coordinates.0, &self.coordinates.1)?;
        for (role, matrix) in &self.auxiliaries {
            preconditioner.set_auxiliary(*role, Some(matrix.view().to_csr()?))?;
        }
        Ok(preconditioner)
    }

    /// Sets up the preconditioner that the user's options describe, and says what it is.
    pub fn set_up(&self, console: &mut Console) -> Result<Preconditioner<T>> {
        let mut preconditioner = self.preconditioner(&self.options)?;
        let bar = progress(1).with_message("setting up");
        bar.enable_steady_tick(Duration::from_millis(250));
        preconditioner.setup()?;
        bar.finish_and_clear();
        describe(&preconditioner, "", console);
        console.record("setup_seconds", preconditioner.statistics().setup_seconds);
        Ok(preconditioner)
    }
}

/// Says what the latest set-up found and chose, but for the lines of its view that are `shown` already.
pub fn describe<T: Scalar>(preconditioner: &Preconditioner<T>, shown: &str, console: &mut Console) {
    let statistics = preconditioner.statistics();
    console.show_view(&preconditioner.view(), shown);
    console.record("method", preconditioner.method().map(|method| method.to_string()));
    console.record("alpha", statistics.alpha);
    console.record("pressure_alpha", statistics.pressure_alpha);
    console.record("pressures", statistics.pressures);
    console.record("boundary_rows", statistics.boundary_rows);
    console.record("null_vectors", statistics.null_vectors);
    console.record("fill", statistics.fill);
    console.record("bytes", statistics.bytes);
}

/// The same numbers in [−1, 1) in every run, from Knuth's linear congruential generator.
pub fn noise<T: Scalar>(size: usize) -> Vec<T> {
    let next =
        |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407));
    std::iter::successors(next(&1), next).take(size).map(|state| T::real(state as i64 as f64 / 2f64.powi(63))).collect()
}
