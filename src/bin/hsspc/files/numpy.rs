//! NumPy's `.npy` arrays, and the sparse matrices that SciPy's `save_npz` makes of several.

use std::io;

use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};
use num_complex::Complex;
use num_traits::AsPrimitive;

use super::binary::{self, product, take};
use super::budget::Budget;
use super::contents::{Contents, Data};
use super::entries::{Entries, expand_starts};
use super::fault::{Fault, Parsed, damaged};
use super::table::Kind;
use super::values::{Numbers, Value, as_count};

pub(super) fn is_array(head: &[u8]) -> bool {
    head.starts_with(b"\x93NUMPY")
}

pub(super) struct Array {
    kind: Kind,
    shape: Vec<usize>,
    is_by_columns: bool,
    numbers: Numbers,
    /// That of a string, which has no numbers.
    text: Option<String>,
}

/// Takes the header off the front. Deep brackets are refused, since they take the crate exponential time.
fn header(bytes: &mut &[u8]) -> Parsed<NpyHeader> {
    let dictionary = bytes.iter().skip(10).skip_while(|&&byte| byte < b' ').take_while(|&&byte| byte != b'\n');
    let is_flat = dictionary.filter(|byte| b"[{".contains(byte)).count() < 8;
    is_flat.then(|| NpyHeader::from_reader(bytes).ok()).flatten().ok_or_else(|| damaged("an array has no valid header"))
}

fn values<V: Deserialize>(file: NpyFile<&[u8]>, convert: impl Fn(V) -> Value) -> io::Result<Numbers> {
    file.data().map_err(io::Error::other)?.map(|value| value.map(&convert)).collect()
}

fn reals<V: Deserialize + AsPrimitive<f64>>(file: NpyFile<&[u8]>) -> io::Result<Numbers> {
    values(file, |value: V| (value.as_(), None))
}

impl Array {
    /// Takes an array off the front.
    pub fn parse(bytes: &mut &[u8], budget: &mut Budget) -> Parsed<Self> {
        let header = header(bytes)?;
        let (DType::Plain(element), false) = (header.dtype(), header.uses_pickled_array()) else {
            return Err("it holds records or pickled objects, and those are not read; save plain arrays, or a sparse \
                matrix with scipy.sparse.save_npz"
                .into());
        };
        let shape = Vec::from_iter(header.shape().iter().map(|&size| size as usize));
        let body = take(bytes, product(&shape).saturating_mul(element.num_bytes().unwrap_or(usize::MAX)))?;
        budget.spend_on_numbers(product(&shape))?;
        let kind = if element.type_char() == TypeChar::Bool { Kind::Mask } else { Kind::Array };
        let is_by_columns = header.order() == Order::Fortran;
        let mut array = Self { kind, shape, is_by_columns, numbers: Numbers::default(), text: None };
        let file = NpyFile::with_header(header, body);
        let numbers = match (element.type_char(), element.size_field()) {
            (TypeChar::Float, 4) => reals::<f32>(file),
            (TypeChar::Float, 8) => reals::<f64>(file),
            (TypeChar::Complex, 8) => values(file, |z: Complex<f32>| (z.re.into(), Some(z.im.into()))),
            (TypeChar::Complex, 16) => values(file, |z: Complex<f64>| (z.re, Some(z.im))),
            (TypeChar::Int, 1) => reals::<i8>(file),
            (TypeChar::Int, 2) => reals::<i16>(file),
            (TypeChar::Int, 4) => reals::<i32>(file),
            (TypeChar::Int, 8) => reals::<i64>(file),
            (TypeChar::Uint, 1) => reals::<u8>(file),
            (TypeChar::Uint, 2) => reals::<u16>(file),
            (TypeChar::Uint, 4) => reals::<u32>(file),
            (TypeChar::Uint, 8) => reals::<u64>(file),
            (TypeChar::Bool, _) => values(file, |flag: bool| (flag.into(), None)),
            (TypeChar::ByteStr | TypeChar::UnicodeStr, _) => {
                array.text =
                    Some(body.iter().filter(|&&byte| byte != 0).take(40).map(|&byte| char::from(byte)).collect());
                return Ok(array);
            }
            _ => return Err(format!("the type '{element}' is not read; convert it with astype(float)")),
        };
        Ok(Self { numbers: numbers.map_err(damaged)?, ..array })
    }

    pub fn into_data(self) -> Data {
        match self.text {
            Some(_) => Data::Unread("it holds text; convert it with astype(float)".into()),
            None => binary::shaped(self.kind, &self.shape, self.is_by_columns, self.numbers)
                .map_or_else(Data::Unread, Data::Table),
        }
    }

    /// The position among the numbers of the entry with these indices.
    fn offset<const N: usize>(&self, indices: [usize; N]) -> usize {
        let (pairs, step) =
            (indices.iter().zip(&self.shape), |offset, (index, size): (&usize, &usize)| offset * size + index);
        if self.is_by_columns { pairs.rev().fold(0, step) } else { pairs.fold(0, step) }
    }
}

/// One `.npy` file may hold several arrays, one after another.
pub(super) fn read(mut bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    while is_array(bytes) {
        let array = Array::parse(&mut bytes, &mut contents.budget)?;
        contents.add("", array.into_data())?;
    }
    contents.is_sequence = contents.items.len() > 1;
    if bytes.is_empty() {
        Ok(())
    } else {
        Err("more bytes follow than the header announces; save the array again".into())
    }
}

/// The arrays of an `.npz` file, by name.
#[derive(Default)]
pub(super) struct Bundle(pub Vec<(String, Array)>);

fn inconsistent() -> Fault {
    "the arrays of the sparse matrix do not fit each other; save it again with scipy.sparse.save_npz".into()
}

impl Bundle {
    /// Adds the sparse matrix, if they make one, and the other arrays.
    pub fn unpack(mut self, contents: &mut Contents) -> Parsed<()> {
        let format = self.get("data").and(self.get("format")).ok().and_then(|array| array.text.clone());
        if format.is_none() && ["data", "indices", "indptr"].iter().all(|name| self.get(name).is_ok()) {
            return Err(
                "it is ambiguous whether rows or columns are compressed; save it with scipy.sparse.save_npz, or \
                add format='csr' or format='csc' to numpy.savez"
                    .into(),
            );
        }
        if let Some(format) = format {
            contents.add("matrix", Data::Sparse(self.matrix(&format)?))?;
            let parts =
                ["format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array"];
            self.0.retain(|(name, _)| !parts.contains(&name.as_str()));
        }
        self.0.into_iter().try_for_each(|(name, array)| contents.add(&name, array.into_data()))
    }

    fn get(&self, name: &str) -> Parsed<&Array> {
        let array = self.0.iter().find(|pair| pair.0 == name).map(|pair| &pair.1);
        array.ok_or_else(|| format!("the array '{name}' is missing; save the matrix again with scipy.sparse.save_npz"))
    }

    fn reals(&self, name: &str) -> Parsed<&[f64]> {
        Ok(&self.get(name)?.numbers.re)
    }

    fn matrix(&self, format: &str) -> Parsed<Entries> {
        let data = self.get("data")?;
        let shape = match self.reals("shape") {
            Ok(shape) => {
                shape.iter().map(|&size| as_count(size)).collect::<Option<Vec<_>>>().ok_or_else(inconsistent)?
            }
            Err(_) => vec![self.reals("indptr")?.len().saturating_sub(1); 2],
        };
        let (mut matrix, is_vector) = match shape[..] {
            [rows, columns] => (Entries::new(rows, columns), false),
            [length] => (Entries::new(1, length), true),
            _ => return Err(format!("it has {} dimensions; reshape it to a matrix", shape.len())),
        };
        if data.text.is_some() {
            return Err(inconsistent());
        }
        match format {
            "csr" | "csc" | "bsr" => self.compressed(format, data, &mut matrix)?,
            "coo" => self.coordinates(is_vector, data, &mut matrix)?,
            "dia" => self.diagonals(data, &mut matrix)?,
            _ => return Err(format!("the sparse format '{format}' is not read; convert it with tocsr()")),
        }
        matrix.numbers.check_finite().map(|()| matrix)
    }

    fn compressed(&self, format: &str, data: &Array, matrix: &mut Entries) -> Parsed<()> {
        let (starts, indices) = (self.reals("indptr")?, self.reals("indices")?);
        let (blocks, height, width) = match (format, &data.shape[..]) {
            ("bsr", &[blocks, height, width]) if height.min(width) > 0 => (blocks, height, width),
            ("csr" | "csc", &[entries]) => (entries, 1, 1),
            _ => return Err(inconsistent()),
        };
        let lines = if format == "csc" { matrix.columns } else { matrix.rows / height };
        let count = starts.last().copied().and_then(as_count).filter(|&count| count <= blocks.min(indices.len()));
        let count = count.filter(|_| starts.len() == lines + 1).ok_or_else(inconsistent)?;
        for (k, line) in expand_starts(starts, 0, count)?.into_iter().enumerate() {
            for (i, j) in (0..height).flat_map(|i| (0..width).map(move |j| (i, j))) {
                let (major, minor) = ((line * height + i) as f64, indices[k] * width as f64 + j as f64);
                let place = if format == "csc" { matrix.place(minor, major, 0) } else { matrix.place(major, minor, 0) };
                matrix.push(place?, data.numbers.get(data.offset([k, i, j])));
            }
        }
        Ok(())
    }

    fn coordinates(&self, is_vector: bool, data: &Array, matrix: &mut Entries) -> Parsed<()> {
        let count = data.numbers.len();
        let axes = match self.get("coords") {
            Ok(all) if all.shape == [2 - usize::from(is_vector), count] && all.text.is_none() => {
                let axis = |axis| Vec::from_iter((0..count).map(|k| all.numbers.re[all.offset([axis, k])]));
                if is_vector { [vec![0.0; count], axis(0)] } else { [axis(0), axis(1)] }
            }
            _ => [self.reals("row")?.into(), self.reals("col")?.into()],
        };
        if axes.iter().any(|axis| axis.len() != count) {
            return Err(inconsistent());
        }
        for (k, (&i, &j)) in axes[0].iter().zip(&axes[1]).enumerate() {
            matrix.push(matrix.place(i, j, 0)?, data.numbers.get(k));
        }
        Ok(())
    }

    /// Each diagonal is padded with zeros to the width of the matrix.
    fn diagonals(&self, data: &Array, matrix: &mut Entries) -> Parsed<()> {
        let offsets = self.reals("offsets")?;
        let &[count, length] = &data.shape[..] else { return Err(inconsistent()) };
        if count != offsets.len() {
            return Err(inconsistent());
        }
        for (d, offset) in offsets.iter().enumerate() {
            for j in 0..length.min(matrix.columns) {
                let (i, value) = (as_count(j as f64 - offset), data.numbers.get(data.offset([d, j])));
                if let Some(i) = i.filter(|&i| i < matrix.rows && (value.0, value.1.unwrap_or(0.0)) != (0.0, 0.0)) {
                    matrix.push((i as u32, j as u32), value);
                }
            }
        }
        Ok(())
    }
}
