//! The files that make up a system in a folder. The library and the gallery write them, and the program reads them.

const EXTENSIONS: [&str; 7] = ["mtx", "bin", "txt", "csv", "npz", "npy", "mat"];

/// What one file of the folder holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Part {
    Matrix,
    Rhs,
    Pressure,
    Components,
    Mass,
    Weight,
    Schur,
    NullSpace,
    NearNullSpace,
    Coordinates,
    Options,
}

impl Part {
    /// Every part.
    pub const ALL: [Self; 11] = [
        Self::Matrix,
        Self::Rhs,
        Self::Pressure,
        Self::Components,
        Self::Mass,
        Self::Weight,
        Self::Schur,
        Self::NullSpace,
        Self::NearNullSpace,
        Self::Coordinates,
        Self::Options,
    ];

    fn stems(self) -> &'static [&'static str] {
        match self {
            Self::Matrix => &["K"],
            Self::Rhs => &["b"],
            Self::Pressure => &["pressure", "p"],
            Self::Components => &["components"],
            Self::Mass => &["mass"],
            Self::Weight => &["weight"],
            Self::Schur => &["schur"],
            Self::NullSpace => &["null-space"],
            Self::NearNullSpace => &["near-null-space"],
            Self::Coordinates => &["coordinates"],
            Self::Options => &["options"],
        }
    }

    /// The name under which the library saves it.
    pub fn saved_name(self) -> String {
        let is_list = matches!(self, Self::Pressure | Self::Components | Self::Options);
        format!("{}.{}", self.stems()[0], if is_list { "txt" } else { "mtx" })
    }

    /// Every name under which the program reads it.
    pub fn names(self) -> Vec<String> {
        if self == Self::Options {
            return vec![self.saved_name()];
        }
        let plain = self.stems().iter().flat_map(|stem| EXTENSIONS.map(|extension| format!("{stem}.{extension}")));
        plain.flat_map(|name| [name.clone(), name + ".gz"]).collect()
    }
}
