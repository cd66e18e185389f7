//! One small system in each format: `MATRIX`, the vector (1, 0, 3) where there is room, and the index 2.

use std::io::Write;

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};

use crate::files::petsc;

pub const MATRIX: [f64; 9] = [2.5, 0.0, 0.0, 0.0, -1.25e-3, 0.0, 4.0, 0.0, 7.5];
pub const VECTOR: [f64; 3] = [1.0, 0.0, 3.0];

pub const CLEAN: &str =
    "%%MatrixMarket matrix coordinate real general\n% a comment\n3 3 4\n1 1 2.5e0\n2 2 -1.25e-3\n3 1 4\n3 3 7.5\n";

pub const TRIPLETS: &str = "1 1 2.5\n2 2 -1.25e-3\n3 1 4\n3 3 7.5\n";

/// The pointers touch, and so do two values. One has a scale factor, and one no decimal point.
pub const HARWELL_BOEING: &str = "\
A title                                                                 KEY
             5             1             1             2             1
RUA                        3             3             4             0
(4I1)           (16I5)          (1P,3D10.3)         (3F4.1)
FNX                        1             0
1345
    1    3    2    3
 2.500D+00    40.000-1.250D-03
 7.500E 00
 1.0 0.0  30
 9.0 9.0 9.0
";

/// Two elements, on the unknowns (3, 1) and (2, 3).
pub const ELEMENTS: &str = "\
Elements
 4 1 1 2
rue 3 2 4 8
(3I2) (4I2) (4(1X,E8.2))
 1 3 5
 3 1 2 3
 7. 0. 4. 2.5
 -1.25E-3 0. 0. .5
";

pub const PETSC_ASCII: &str = "\
  0 SNES Function norm 1.0e+00
Mat Object: (flow_) 2 MPI processes
  type: mpiaij
  Mat Object: 1 MPI process
    type: seqaij
row 0: (0, 2.5)
row 1: (1, -0.00125)
row 2: (0, 4.)  (2, 7.5)
Vec Object: 2 MPI processes
  type: mpi
Process [0]
1.
0.
Process [1]
3.
  0 KSP Residual norm 3.1e+00
IS Object: 2 MPI processes
  type: general
[0] Number of indices in set 0
[1] Number of indices in set 1
[1] 0 2
";

pub const PETSC_MATLAB: &str = "\
%Mat Object: 1 MPI process
%  type: seqaij
% Size = 3 3
zzz = zeros(4,3);
zzz = [
1 1  2.5
2 2  -1.25e-3
3 1  4
3 3  7.5
];
 Mat_0 = spconvert(zzz);
%Vec Object: 1 MPI process
Vec_0 = [
1.0e+00
0.0e+00
3.0e+00
];
%IS Object: 2 MPI processes
IS_0_0 = [...
];
IS_0_1 = [3 : 1 : 3];
";

pub const OCTAVE: &str = "\
# Created by Octave
# name: K
# type: sparse matrix
# nnz: 4
# rows: 3
# columns: 3
1 1 2.5
3 1 4
2 2 -0.00125
3 3 7.5

# name: title
# type: sq_string
# elements: 1
# length: 4
flow

# name: b
# type: int32 matrix
# ndims: 2
 3 1
 1
 0
 3

# name: p
# type: double_range
# base, limit, increment
3 3 1
";

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The matrix of `CLEAN` and then the vector (1, 0, 3), as PETSc writes them.
pub fn petsc_binary(index_width: usize, scalar: fn(f64) -> Vec<u8>) -> Vec<u8> {
    let integers =
        |list: &[i32]| list.iter().flat_map(|&k| i64::from(k).to_be_bytes()[8 - index_width..].to_vec()).collect();
    let scalars = |list: &[f64]| list.iter().flat_map(|&value| scalar(value)).collect();
    let parts: [Vec<u8>; 4] = [
        integers(&[petsc::MATRIX, 3, 3, 4, 1, 1, 2, 0, 1, 0, 2]),
        scalars(&[2.5, -1.25e-3, 4.0, 7.5]),
        integers(&[petsc::VECTOR, 3]),
        scalars(&VECTOR),
    ];
    parts.concat()
}

pub fn real(value: f64) -> Vec<u8> {
    value.to_be_bytes().into()
}

pub fn complex(value: f64) -> Vec<u8> {
    [real(value), real(-value)].concat()
}

/// Little-endian doubles or 32-bit integers, as `description` says.
pub fn npy(description: &str, shape: &str, numbers: &[f64]) -> Vec<u8> {
    let encode = |&number: &f64| match description {
        "<i4" => (number as i32).to_le_bytes().into(),
        ">f4" => (number as f32).to_be_bytes().into(),
        "|b1" | "|S3" => vec![number as u8],
        _ => number.to_le_bytes().to_vec(),
    };
    let order = if shape.ends_with('F') { "True" } else { "False" };
    let header = format!(
        "{{'descr': '{description}', 'fortran_order': {order}, 'shape': ({}), }}\n",
        shape.trim_end_matches('F')
    );
    let body: Vec<u8> = numbers.iter().flat_map(encode).collect();
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), &body].concat()
}

pub fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut bytes);
    for (name, content) in members {
        let (mut entry, config) =
            archive.new_file(*name).compression_method(rawzip::CompressionMethod::DEFLATE).start().unwrap();
        let mut writer = config.wrap(DeflateEncoder::new(&mut entry, Compression::fast()));
        writer.write_all(content).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

/// The members that `save_npz` writes for a format.
pub fn scipy_members(format: &str) -> Vec<(&'static str, Vec<u8>)> {
    let integers = |list: &[f64]| npy("<i4", &format!("{},", list.len()), list);
    let (by_rows, columns) = (npy("<f8", "4,", &[2.5, -1.25e-3, 4.0, 7.5]), integers(&[0.0, 1.0, 0.0, 2.0]));
    let mut members = match format {
        "csr" => vec![("data.npy", by_rows), ("indices.npy", columns), ("indptr.npy", integers(&[0.0, 1.0, 2.0, 4.0]))],
        "coo" => vec![("data.npy", by_rows), ("col.npy", columns), ("row.npy", integers(&[0.0, 1.0, 2.0, 2.0]))],
        "csc" => vec![
            ("data.npy", npy("<f8", "4,", &[2.5, 4.0, -1.25e-3, 7.5])),
            ("indices.npy", integers(&[0.0, 2.0, 1.0, 2.0])),
            ("indptr.npy", integers(&[0.0, 2.0, 3.0, 4.0])),
        ],
        "bsr" => vec![
            ("data.npy", npy("<f8", "1, 3, 3", &MATRIX)),
            ("indices.npy", integers(&[0.0])),
            ("indptr.npy", integers(&[0.0, 1.0])),
        ],
        _ => vec![
            ("data.npy", npy("<f8", "2, 3", &[2.5, -1.25e-3, 7.5, 4.0, 9.0, 9.0])),
            ("offsets.npy", integers(&[0.0, -2.0])),
        ],
    };
    let letters = Vec::from_iter(format.bytes().map(f64::from));
    members.extend([("shape.npy", integers(&[3.0, 3.0])), ("format.npy", npy("|S3", "", &letters))]);
    members
}

pub fn tar(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (path, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, path, &content[..]).unwrap();
    }
    builder.into_inner().unwrap()
}

/// As the SuiteSparse collection packs a problem, with a second matrix of the same size.
pub fn collection_members() -> [(&'static str, Vec<u8>); 4] {
    [
        ("flow/flow_M.mtx", CLEAN.replace("2.5", "1").into()),
        ("flow/README.txt", "Some words.\n".into()),
        ("flow/flow.mtx", CLEAN.into()),
        ("flow/flow_b.mtx", "%%MatrixMarket matrix array real general\n3 1\n1\n0\n3\n".into()),
    ]
}

/// An element of a little-endian MAT-file.
fn element(kind: u32, body: &[u8]) -> Vec<u8> {
    let (length, padding) = (body.len() as u32, vec![0; body.len().next_multiple_of(8) - body.len()]);
    match length {
        1..=4 => [&(length << 16 | kind).to_le_bytes(), body, &padding[4..]].concat(),
        _ => [&kind.to_le_bytes(), &length.to_le_bytes(), body, &padding].concat(),
    }
}

fn integers(list: &[i32]) -> Vec<u8> {
    element(5, &Vec::from_iter(list.iter().flat_map(|k| k.to_le_bytes())))
}

fn doubles(list: &[f64]) -> Vec<u8> {
    list.iter().flat_map(|x| x.to_le_bytes()).collect()
}

fn mat_array(name: &str, class: i32, shape: [i32; 2], parts: &[Vec<u8>]) -> Vec<u8> {
    element(14, &[integers(&[class, 0]), integers(&shape), element(1, name.as_bytes()), parts.concat()].concat())
}

pub fn mat_sparse(name: &str) -> Vec<u8> {
    let values = element(9, &doubles(&[2.5, 4.0, -1.25e-3, 7.5]));
    mat_array(name, 5, [3, 3], &[integers(&[0, 2, 1, 2]), integers(&[0, 2, 3, 4]), values])
}

/// Doubles that are stored as bytes, as MATLAB does with small whole numbers.
pub fn mat_column(name: &str, numbers: &[u8]) -> Vec<u8> {
    mat_array(name, 6, [numbers.len() as i32, 1], &[element(2, numbers)])
}

/// The structure `Problem` of the SuiteSparse collection.
pub fn mat_problem() -> Vec<u8> {
    let title = mat_array("", 4, [1, 1], &[element(16, b"x")]);
    let parts = [
        integers(&[6]),
        element(1, b"title\0A\0\0\0\0\0b\0\0\0\0\0"),
        title,
        mat_sparse(""),
        mat_column("", &[1, 0, 3]),
    ];
    mat_array("Problem", 2, [1, 1], &parts)
}

pub fn mat_compressed(variable: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(variable).unwrap();
    let packed = encoder.finish().unwrap();
    [&15u32.to_le_bytes(), &(packed.len() as u32).to_le_bytes(), &packed[..]].concat()
}

pub fn mat_file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

pub fn mat_level_4() -> Vec<u8> {
    let variable = |header: [i32; 5], name: &[u8], numbers: &[f64]| {
        [&header.map(i32::to_le_bytes).concat(), name, &doubles(numbers)].concat()
    };
    let triplets = [[1.0, 2.0, 3.0, 3.0, 3.0], [1.0, 2.0, 1.0, 3.0, 3.0], [2.5, -1.25e-3, 4.0, 7.5, 0.0]].concat();
    [variable([2, 5, 3, 0, 2], b"K\0", &triplets), variable([0, 3, 1, 0, 2], b"b\0", &VECTOR)].concat()
}

/// Files that hold both the matrix and the vector.
pub fn systems() -> Vec<Vec<u8>> {
    let mut scipy = scipy_members("csr");
    scipy.push(("b.npy", npy(">f4", "3,", &VECTOR)));
    let texts = [HARWELL_BOEING, PETSC_ASCII, PETSC_MATLAB, OCTAVE].map(Vec::from);
    let binaries = [
        petsc_binary(4, real),
        gzipped(&petsc_binary(8, real)),
        zip(&scipy),
        zip(&collection_members()),
        tar(&collection_members()),
        gzipped(&tar(&collection_members())),
        mat_file(&[mat_column("b", &[1, 0, 3]), mat_sparse("stiffness")]),
        mat_file(&[mat_problem()]),
        mat_file(&[mat_compressed(&mat_problem())]),
        mat_level_4(),
    ];
    texts.into_iter().chain(binaries).collect()
}

/// Files that hold the matrix alone.
pub fn matrices() -> Vec<Vec<u8>> {
    let by_columns = [2.5, 0.0, 4.0, 0.0, -1.25e-3, 0.0, 0.0, 0.0, 7.5];
    let triplets = [0.0, 0.0, 2.5, 1.0, 1.0, -1.25e-3, 2.0, 0.0, 4.0, 2.0, 2.0, 7.5];
    let arrays = [npy("<f8", "3, 3", &MATRIX), npy("<f8", "3, 3F", &by_columns), npy("<f8", "4, 3", &triplets)];
    let sparse = ["csr", "csc", "coo", "bsr", "dia"].map(|format| zip(&scipy_members(format)));
    let variables = zip(&scipy_members("coo")[..3]);
    let texts = [CLEAN, TRIPLETS, ELEMENTS].map(Vec::from);
    texts.into_iter().chain(arrays).chain(sparse).chain([variables, gzipped(CLEAN.as_bytes())]).collect()
}
