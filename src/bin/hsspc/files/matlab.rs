//! MAT-files of levels 4 and 5, which MATLAB and Octave write with `-v4`, `-v6` and `-v7`, and SciPy's `savemat`.

use std::io::Read;

use flate2::bufread::ZlibDecoder;

use super::binary::{self, Class, Element, product, take, unsigned};
use super::contents::{Contents, Data};
use super::entries::{Entries, expand_starts};
use super::fault::{Fault, Parsed, damaged, excerpt};
use super::table::Kind;
use super::text::decode;
use super::triplets;
use super::values::{Numbers, as_count};

const HEADER_BYTES: usize = 128;

/// The types of element that hold others.
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;

/// The classes of array.
const CELL: u64 = 1;
const STRUCTURE: u64 = 2;
const SPARSE: u64 = 5;
const NUMERIC: std::ops::RangeInclusive<u64> = 6..=15;

/// The flags beside the class.
const LOGICAL: u64 = 1 << 9;
const COMPLEX: u64 = 1 << 11;

/// How deep in structures and cells arrays are looked for.
const DEEPEST: usize = 4;

/// Whether a file of level 5 is little-endian.
fn byte_order(head: &[u8]) -> Option<bool> {
    match head.get(HEADER_BYTES - 4..HEADER_BYTES)? {
        b"\0\x01IM" => Some(true),
        b"\x01\0MI" => Some(false),
        _ => None,
    }
}

pub(super) fn is_mat_file(head: &[u8]) -> bool {
    byte_order(head).is_some() || OldHeader::parse(&mut &head[..]).is_some()
}

pub(super) fn read(mut bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    contents.is_from_matlab = true;
    let Some(is_little_endian) = byte_order(bytes) else { return read_level_4(bytes, contents) };
    take(&mut bytes, HEADER_BYTES)?;
    let mut reader = Reader { is_little_endian, contents };
    while !bytes.is_empty() {
        match reader.element(&mut bytes)? {
            (MATRIX, body) => reader.array(body, None, 0)?,
            (COMPRESSED, body) => {
                let inflated = reader.inflate(body)?;
                reader.array(&inflated, None, 0)?;
            }
            _ => return Err(damaged("an element is no variable")),
        }
    }
    Ok(())
}

struct Reader<'a> {
    is_little_endian: bool,
    contents: &'a mut Contents,
}

fn inconsistent() -> Fault {
    damaged("the parts of an array do not fit its sizes")
}

impl Reader<'_> {
    /// Takes an element off the front, as its type and its bytes.
    fn element<'b>(&self, bytes: &mut &'b [u8]) -> Parsed<(u64, &'b [u8])> {
        let tag = take(bytes, 8)?;
        let first = unsigned(&tag[..4], self.is_little_endian);
        // Up to four bytes are packed into the tag.
        if first >> 16 != 0 {
            return Ok((first & 0xffff, take(&mut &tag[4..], (first >> 16) as usize)?));
        }
        let body = take(bytes, unsigned(&tag[4..], self.is_little_endian) as usize)?;
        if first != COMPRESSED {
            take(bytes, (body.len().next_multiple_of(8) - body.len()).min(bytes.len()))?;
        }
        Ok((first, body))
    }

    /// The body of the one element in a compressed one. Its length comes first, so a huge one is refused at once.
    fn inflate(&mut self, packed: &[u8]) -> Parsed<Vec<u8>> {
        let (mut stream, mut tag, mut body) = (ZlibDecoder::new(packed), [0; 8], Vec::new());
        stream.read_exact(&mut tag).map_err(damaged)?;
        let length = unsigned(&tag[4..], self.is_little_endian);
        self.contents.budget.spend(length as usize)?;
        // Reading past the end has the checksum tested.
        stream.take(length + 8).read_to_end(&mut body).map_err(damaged)?;
        if body.len() as u64 >= length + 8 { Err(inconsistent()) } else { Ok(body) }
    }

    /// The numbers of the next element, which MATLAB stores in the least type that holds them.
    fn numbers(&mut self, bytes: &mut &[u8]) -> Parsed<Vec<f64>> {
        let (kind, body) = self.element(bytes)?;
        let (class, width) = match kind {
            1 | 3 | 5 => (Class::Signed, 1 << (kind / 2)),
            2 | 4 | 6 => (Class::Unsigned, 1 << (kind / 2 - 1)),
            7 => (Class::Float, 4),
            9 => (Class::Float, 8),
            12 => (Class::Signed, 8),
            13 => (Class::Unsigned, 8),
            _ => return Err(damaged("an array holds no numbers")),
        };
        Element { class, width, is_little_endian: self.is_little_endian }.decode(body, &mut self.contents.budget)
    }

    fn values(&mut self, bytes: &mut &[u8], flags: u64) -> Parsed<Numbers> {
        let re = self.numbers(bytes)?;
        let im = if flags & COMPLEX == 0 { Vec::new() } else { self.numbers(bytes)? };
        if flags & COMPLEX == 0 || im.len() == re.len() { Ok(Numbers { re, im }) } else { Err(inconsistent()) }
    }

    /// Adds the array, or those in it. One inside another gets its `name` from that.
    fn array(&mut self, mut body: &[u8], name: Option<&str>, depth: usize) -> Parsed<()> {
        if body.is_empty() || depth > DEEPEST {
            return Ok(());
        }
        let bytes = &mut body;
        let flags = unsigned(take(&mut self.element(bytes)?.1, 4)?, self.is_little_endian);
        let class = flags & 0xff;
        if !NUMERIC.contains(&class) && !matches!(class, CELL | STRUCTURE | SPARSE) {
            return Ok(());
        }
        let shape: Vec<_> =
            self.numbers(bytes)?.into_iter().map(as_count).collect::<Option<_>>().ok_or_else(inconsistent)?;
        let own_name = text(self.element(bytes)?.1);
        let name = name.unwrap_or(&own_name);
        let data = match class {
            // MATLAB keeps the workspaces of function handles in an array without a name.
            _ if name.is_empty() => return Ok(()),
            CELL | STRUCTURE => return self.members(bytes, class, name, (product(&shape), depth)),
            SPARSE => self.sparse(bytes, &shape, flags).map(Data::Sparse),
            _ => {
                let kind = if flags & LOGICAL == 0 { Kind::Array } else { Kind::Mask };
                binary::shaped(kind, &shape, true, self.values(bytes, flags)?).map(Data::Table)
            }
        };
        self.contents.add(name, data.unwrap_or_else(Data::Unread))
    }

    /// Fields are called `s.field`, and cells `c.1`.
    fn members(&mut self, bytes: &mut &[u8], class: u64, name: &str, (count, depth): (usize, usize)) -> Parsed<()> {
        let (mut length, mut fields) = (1, &[][..]);
        if class == STRUCTURE {
            length = self.numbers(bytes)?.first().copied().and_then(as_count).ok_or_else(inconsistent)?.max(1);
            fields = self.element(bytes)?.1;
        }
        let (per_member, mut k) = ((fields.len() / length).max(1), 0);
        while !bytes.is_empty() {
            let position = (class == CELL || count > 1).then(|| (k / per_member + 1).to_string());
            let field = fields.chunks(length).nth(k % per_member).map(text);
            let path = Vec::from_iter([Some(name.to_string()), position, field].into_iter().flatten()).join(".");
            let (_, body) = self.element(bytes)?;
            self.array(body, Some(&path), depth + 1)?;
            k += 1;
        }
        Ok(())
    }

    fn sparse(&mut self, bytes: &mut &[u8], shape: &[usize], flags: u64) -> Parsed<Entries> {
        let (indices, starts) = (self.numbers(bytes)?, self.numbers(bytes)?);
        let &[rows, columns] = shape else { return Err(inconsistent()) };
        // The type that MATLAB gives for truth values is not the one that it writes, and all are true.
        let values = if flags & LOGICAL == 0 { self.values(bytes, flags)? } else { vec![1.0; indices.len()].into() };
        let count = starts.last().copied().and_then(as_count).filter(|&count| count <= indices.len().min(values.len()));
        let count = count.filter(|_| starts.len() == columns + 1).ok_or_else(inconsistent)?;
        let mut matrix = Entries::new(rows, columns);
        for (k, column) in expand_starts(&starts, 0, count)?.into_iter().enumerate() {
            matrix.push(matrix.place(indices[k], column as f64, 0)?, values.get(k));
        }
        matrix.numbers.check_finite().map(|()| matrix)
    }
}

/// A name, which zeros may pad.
fn text(bytes: &[u8]) -> String {
    excerpt(&decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default()))
}

/// What stands before each variable in a file of level 4.
struct OldHeader {
    name: String,
    element: Element,
    /// 0 for numbers, 1 for text and 2 for the triplets of a sparse matrix.
    form: usize,
    shape: [usize; 2],
    is_complex: bool,
}

impl OldHeader {
    fn parse(bytes: &mut &[u8]) -> Option<Self> {
        let header = take(bytes, 20).ok()?;
        let is_little_endian = unsigned(&header[..4], true) < 1000;
        let [code, rows, columns, imaginary, length] =
            std::array::from_fn(|k| unsigned(&header[4 * k..4 * k + 4], is_little_endian) as usize);
        let code = code.checked_sub(if is_little_endian { 0 } else { 1000 })?;
        let (float, signed, unsigned) = (Class::Float, Class::Signed, Class::Unsigned);
        let &(class, width) =
            [(float, 8), (float, 4), (signed, 4), (signed, 2), (unsigned, 2), (unsigned, 1)].get(code / 10)?;
        let name = take(bytes, length).ok()?;
        let (element, form) = (Element { class, width, is_little_endian }, code % 10);
        let is_valid = form <= 2 && imaginary <= 1 && name.first()?.is_ascii_alphabetic() && name.ends_with(&[0]);
        is_valid.then(|| Self { name: text(name), element, form, shape: [rows, columns], is_complex: imaginary == 1 })
    }
}

fn read_level_4(mut bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    while !bytes.is_empty() {
        let OldHeader { name, element, form, shape, is_complex } =
            OldHeader::parse(&mut bytes).ok_or_else(|| damaged("a variable has no header"))?;
        let mut part =
            || element.decode(take(&mut bytes, product(&[product(&shape), element.width]))?, &mut contents.budget);
        let numbers = Numbers { re: part()?, im: if is_complex { part()? } else { Vec::new() } };
        let data = match form {
            0 => binary::shaped(Kind::Array, &shape, true, numbers).map(Data::Table),
            1 => continue,
            _ => binary::shaped(Kind::Array, &shape, true, numbers)
                .and_then(|table| triplets::converted(&table))
                .map(Data::Sparse),
        };
        contents.add(&name, data.unwrap_or_else(Data::Unread))?;
    }
    Ok(())
}
