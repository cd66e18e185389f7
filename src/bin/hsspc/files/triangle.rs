//! Files that hold one triangle of a matrix and do not say whether it stands for a symmetric one.

use hsspc::options::Storage;

use super::entries::Entries;
use super::fault::Parsed;

impl Entries {
    /// Refuses a triangle unless its `storage` is given. A triangle of blocks, which is how PETSc writes an SBAIJ
    /// matrix, is cut down to the strict triangle that the library takes.
    pub fn resolve_triangle(&mut self, storage: Option<Storage>) -> Parsed<()> {
        let upper: fn((u32, u32)) -> (u32, u32) = |(i, j)| (i, j);
        let sides = [("upper", upper), ("lower", |(i, j)| (j, i))];
        let Some((side, as_upper)) = sides.into_iter().find(|side| self.is_block_triangle(side.1)) else {
            return Ok(());
        };
        match storage {
            None if !self.declares_symmetry => Err(format!(
                "it is ambiguous, since it stores only the {side} triangle of the matrix or of its blocks; add \
                 --storage symmetric or --storage hermitian to mirror that, or --storage general to take it as it is"
            )),
            None | Some(Storage::General) => Ok(()),
            Some(_) => {
                let is_kept = |&place: &(u32, u32)| as_upper(place).0 <= as_upper(place).1;
                let kept = (0..self.places.len()).filter(|&k| is_kept(&self.places[k]));
                self.numbers = kept.map(|k| self.numbers.get(k)).collect();
                self.places.retain(is_kept);
                Ok(())
            }
        }
    }

    /// Whether there are blocks above the diagonal and none below it. Those on it are full, which tells their size.
    fn is_block_triangle(&self, as_upper: fn((u32, u32)) -> (u32, u32)) -> bool {
        let places = || self.places.iter().map(|&place| as_upper(place));
        let size = 1 + places().map(|(i, j)| i.saturating_sub(j)).max().unwrap_or(0);
        self.rows.is_multiple_of(size as usize)
            && places().all(|(i, j)| i / size <= j / size)
            && places().any(|(i, j)| i / size < j / size)
    }
}
