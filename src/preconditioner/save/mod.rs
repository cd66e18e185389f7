//! Saving a system, with its declarations and options, as a folder that the program `hsspc` reads.

mod folder;
mod recorder;
mod writer;

use std::path::Path;

use folder::Folder;
pub(crate) use recorder::Recorder;
use writer::Writer;

use super::{Given, Preconditioner};
use crate::backend::{Backend, Ghosts, MatrixView, Native};
use crate::part::Part;
use crate::sparse::intake::{self, Base};
use crate::system::{Coordinates, check_length};
use crate::{Error, ErrorKind, Result, Scalar, Threads, memory};

impl<T: Scalar> Preconditioner<T> {
    /// Writes the matrix, the right-hand side `b`, all that was declared and the options into `folder`, for
    /// `hsspc inspect` and `hsspc tune`. It needs no set-up. The folder is made if need be, and a system that was
    /// saved there before is replaced. A folder in which the user has added or changed a part is refused.
    pub fn save(&self, folder: &Path, b: Option<&[T]>) -> Result<()> {
        self.with_own_system(|backend, matrix, given| {
            if let Some(b) = b {
                check_length("b", b.len(), matrix.rows.owned)?;
                intake::check_vector("b", b, Base::Zero)?;
            }
            let folder = Folder::open(folder)?;
            let mut writer = Writer::new(backend, Some(&folder), &Part::ALL)?;
            writer.matrix(Part::Matrix, matrix)?;
            writer.vectors(Part::Rhs, b.as_slice())?;
            self.write_declarations(&mut writer, 0, given)?;
            writer.finish()
        })
    }

    fn with_own_system(
        &self,
        work: impl FnOnce(&dyn Backend<T>, MatrixView<'_, T>, Given<'_, T>) -> Result<()>,
    ) -> Result<()> {
        let Some(matrix) = &self.matrix else {
            return Err(Error::new(ErrorKind::OutOfOrder, "there is no matrix to save; call set_matrix first"));
        };
        let ghosts = Ghosts::default();
        let given = super::whole_auxiliaries(&self.auxiliaries, &ghosts);
        work(&Native(Threads::default()), MatrixView::whole(matrix.view(), &ghosts), given)
    }

    /// All but the matrix and the right-hand side. `first` is the global index of this process's first unknown.
    fn write_declarations(&self, writer: &mut Writer<'_, T>, first: u64, given: Given<'_, T>) -> Result<()> {
        writer.options(&self.options)?;
        if let Some(pressure) = &self.declared.pressure {
            writer.integers(Part::Pressure, pressure.iter().map(|&i| first + i as u64))?;
        }
        if let Some(components) = &self.declared.components {
            writer.integers(Part::Components, components.iter().map(|&label| label.into()))?;
        }
        for (part, matrix) in [(Part::Mass, given.mass), (Part::Weight, given.weight), (Part::Schur, given.schur)] {
            matrix.into_iter().try_for_each(|matrix| writer.matrix(part, matrix))?;
        }
        if let Some(Coordinates { dimension, values }) = &self.declared.coordinates {
            let axis = |axis: usize| memory::collect(values.iter().skip(axis).step_by(*dimension).map(|&x| T::real(x)));
            writer.vectors(Part::Coordinates, &(0..*dimension).map(axis).collect::<Result<Vec<_>>>()?)?;
        }
        writer.vectors(Part::NullSpace, &self.declared.null_space)?;
        writer.vectors(Part::NearNullSpace, &self.declared.near_null_space)
    }
}
