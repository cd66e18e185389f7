//! The memory that a file may take, so that a small one cannot unpack to gigabytes.

use std::io::Read;

use flate2::bufread::MultiGzDecoder;

use super::fault::{Parsed, damaged};

/// The bytes that any file may take.
const ALLOWANCE: usize = 32 << 20;

/// Further bytes for each one on the disk. A matrix of constant stencils packs up to 100 into one, and a run of zeros
/// 1000.
const EXPANSION: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    /// What a compressed stream may take beyond its `EXPANSION`.
    allowance: usize,
    left: usize,
}

impl Budget {
    /// The allowance grows with the system, since vectors of zeros and equal row lengths pack far better than the rest.
    pub fn new(file_length: usize, unknowns: usize) -> Self {
        let allowance = ALLOWANCE + 4 * file_length + EXPANSION * unknowns;
        Self { allowance, left: allowance + EXPANSION * file_length }
    }

    pub fn spend(&mut self, bytes: usize) -> Parsed<()> {
        self.left = self.left.checked_sub(bytes).ok_or_else(too_large)?;
        Ok(())
    }

    pub fn spend_on_numbers(&mut self, count: usize) -> Parsed<()> {
        self.spend(count.saturating_mul(size_of::<f64>()))
    }

    /// A gzip stream does not announce its length, so its expansion is checked piece by piece.
    pub fn gunzip(&mut self, packed: &[u8]) -> Parsed<Vec<u8>> {
        let (mut decoder, mut bytes) = (MultiGzDecoder::new(packed), Vec::new());
        while let count @ 1.. = decoder.by_ref().take(1 << 20).read_to_end(&mut bytes).map_err(damaged)? {
            self.spend(count)?;
            if bytes.len() > self.allowance + EXPANSION * (packed.len() - decoder.get_ref().len()) {
                return Err(too_large());
            }
        }
        Ok(bytes)
    }
}

fn too_large() -> String {
    format!(
        "it unfolds to more than {EXPANSION} times its size, as no sparse system does; if that is meant, save it in \
         full and without compression"
    )
}
