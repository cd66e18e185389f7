//! Which of the things in a file is the matrix, the vectors or the list that the caller wants.

use hsspc::sparse::intake::{self, Base};

use super::contents::{Contents, Data, Item};
use super::entries::Entries;
use super::fault::{Parsed, excerpt};
use super::table::{Kind, Role, Table};
use super::triplets;
use super::vectors::{self, Vectors};

/// The usual names of each, the likeliest first.
const MATRIX_NAMES: &[&str] = &["K", "A", "matrix"];
const RHS_NAMES: &[&str] = &["b", "rhs", "RHS", "f", "F"];
const PRESSURE_NAMES: &[&str] = &["pressure", "pressures", "p"];

/// Empty rows cost a file nothing, so only this bounds what a header can make us allocate.
const MOST_EMPTY_ROWS: usize = 1 << 20;

impl Item {
    /// A field of a structure also goes by its own name.
    fn is_called(&self, name: &str) -> bool {
        self.name == name || self.name.rsplit('.').next() == Some(name)
    }

    fn table(&self) -> Option<&Table> {
        if let Data::Table(table) = &self.data { Some(table) } else { None }
    }

    fn is_list(&self, kind: Kind) -> bool {
        self.table().is_some_and(|table| table.kind == kind && table.is_line())
    }

    /// How much it looks like the system: square, sparse and large. Blocks of the system are smaller.
    fn priority(&self) -> Option<(u8, usize)> {
        match &self.data {
            Data::Sparse(matrix) => (matrix.rows == matrix.columns).then_some((2, matrix.rows)),
            Data::Table(table) if table.is_line() || table.kind == Kind::Mask => None,
            Data::Table(table) => triplets::matrix(table, &mut Vec::new()).ok().map(|matrix| (1, matrix.rows)),
            Data::Unread(_) => None,
        }
    }
}

impl Contents {
    /// Keeps only the item of this name, or the fields of the structure.
    pub(super) fn select(&mut self, name: &str) -> Parsed<()> {
        let is_exact = self.items.iter().any(|item| item.name == name);
        let is_inside = |item: &Item| item.name.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
        let is_meant = |item: &Item| if is_exact { item.name == name } else { item.is_called(name) || is_inside(item) };
        if !self.items.iter().any(is_meant) {
            return Err(format!("it holds nothing called '{name}'; there are: {}", self.names(0..self.items.len())));
        }
        self.items.retain(is_meant);
        Ok(())
    }

    fn names(&self, items: impl IntoIterator<Item = usize>) -> String {
        Vec::from_iter(items.into_iter().take(20).map(|k| excerpt(&self.items[k].name))).join(", ")
    }

    fn those(&self, is_fit: impl Fn(&Item) -> bool) -> Vec<usize> {
        (0..self.items.len()).filter(|&k| is_fit(&self.items[k])).collect()
    }

    fn called(&self, names: &[&str], among: &[usize]) -> Option<usize> {
        names.iter().find_map(|name| among.iter().copied().find(|&k| self.items[k].is_called(name)))
    }

    /// One of the `candidates` for `what`. A file's only item is always taken, so that its own fault is told.
    fn choose(&mut self, what: &str, candidates: &[usize], usual: &[&str]) -> Parsed<usize> {
        let unread = self.those(|item| matches!(item.data, Data::Unread(_)));
        let names = self.names(candidates.iter().copied());
        let chosen = match (self.called(usual, candidates), self.called(usual, &unread), candidates) {
            _ if self.items.len() == 1 => return Ok(0),
            (None, Some(k), _) => return Err(self.fault_of(k)),
            (_, _, &[only]) => return Ok(only),
            (Some(k), _, _) => k,
            (_, _, &[first, ..]) if self.is_sequence => first,
            (_, _, []) if self.items.is_empty() => return Err(format!("it holds no {what}, nor any numbers")),
            (_, _, []) => {
                let cause = unread.first().map(|&k| format!(" ({})", self.fault_of(k))).unwrap_or_default();
                let all = self.names(0..self.items.len());
                return Err(format!("it holds no {what} among: {all}{cause}; name one as FILE:NAME to learn why"));
            }
            _ => return Err(format!("it is ambiguous which is the {what}: {names}; name one as FILE:NAME")),
        };
        let name = excerpt(&self.items[chosen].name);
        self.warnings.push(format!("of {names}, the {what} is taken to be {name}; name another as FILE:NAME"));
        Ok(chosen)
    }

    fn fault_of(&self, k: usize) -> String {
        let Item { name, data } = &self.items[k];
        if let Data::Unread(fault) = data { format!("{}: {fault}", excerpt(name)) } else { String::new() }
    }

    /// Takes out the matrix, which must be square.
    pub fn matrix(&mut self) -> Parsed<Entries> {
        self.join_triplets()?;
        let mut candidates = Vec::new();
        if self.is_sequence {
            candidates = self.those(|item| item.table().is_none_or(|table| !table.is_line()));
        } else if self.items.len() > 1 {
            let priorities: Vec<_> = self.items.iter().map(Item::priority).collect();
            let best = priorities.iter().flatten().max();
            candidates.extend((0..priorities.len()).filter(|&k| best.is_some() && priorities[k].as_ref() == best));
            if let ([only], 2..) = (&candidates[..], priorities.iter().flatten().count()) {
                let name = excerpt(&self.items[*only].name);
                self.warnings.push(format!("its largest matrix, {name}, is taken; name another as FILE:NAME"));
            }
        }
        let chosen = self.choose("square matrix", &candidates, MATRIX_NAMES)?;
        let matrix = match self.items.remove(chosen).data {
            Data::Sparse(matrix) => matrix,
            Data::Table(table) => triplets::matrix(&table, &mut self.warnings)?,
            Data::Unread(fault) => return Err(fault),
        };
        let (rows, columns, entries) = (matrix.rows, matrix.columns, matrix.places.len());
        if rows != columns {
            return Err(format!("the matrix is {rows} by {columns}; give the whole square system"));
        }
        if rows > entries + MOST_EMPTY_ROWS {
            return Err(format!("the file claims {rows} rows for {entries} entries; check the sizes"));
        }
        Ok(matrix)
    }

    /// Makes one table of three variables such as `i`, `j` and `v`, unless there is a sparse matrix.
    fn join_triplets(&mut self) -> Parsed<()> {
        let find = |role| {
            let is_meant = |item: &Item| Role::of(item.name.rsplit('.').next().unwrap_or_default()) == role;
            self.items
                .iter()
                .filter(|item| is_meant(item))
                .find_map(|item| item.table().filter(|table| table.is_line()))
        };
        let roles = [Role::Row, Role::Column, Role::Value];
        let [Some(i), Some(j), Some(v)] = roles.map(|role| find(role).map(|table| &table.numbers)) else {
            return Ok(());
        };
        if i.len() != v.len()
            || j.len() != v.len()
            || self.items.iter().any(|item| matches!(item.data, Data::Sparse(_)))
        {
            return Ok(());
        }
        let numbers = (0..v.len()).flat_map(|k| [i.get(k), j.get(k), v.get(k)]).collect();
        let mut table = Table::by_rows(Kind::Array, 3, numbers);
        table.roles = roles.into();
        self.add("triplets", Data::Table(table))
    }

    fn fitting_vectors(&self, size: usize) -> Vec<usize> {
        let holds_values = |item: &Item| !item.is_list(Kind::IndexSet) && !item.is_list(Kind::Mask);
        let lists = self.those(|item| item.is_list(Kind::Array));
        if self.is_sequence && !lists.is_empty() {
            return lists;
        }
        self.those(|item| holds_values(item) && vectors::of(&item.data, size, false, &mut Vec::new()).is_ok())
    }

    /// Vectors of `size` entries, for a system that is real or complex.
    pub fn vectors(&mut self, size: usize, is_complex: bool) -> Parsed<Vectors> {
        let candidates = if self.items.len() > 1 { self.fitting_vectors(size) } else { Vec::new() };
        let chosen = self.choose(&format!("vector of {size} entries"), &candidates, RHS_NAMES)?;
        vectors::of(&self.items[chosen].data, size, is_complex, &mut self.warnings)
    }

    /// The right-hand sides that stand beside the matrix, once that is taken out.
    pub fn own_vectors(&mut self, size: usize, is_complex: bool) -> Parsed<Option<Vectors>> {
        if self.is_sequence {
            self.items.retain(|item| item.is_list(Kind::Array));
            return (!self.items.is_empty()).then(|| self.vectors(size, is_complex)).transpose();
        }
        let fitting = self.fitting_vectors(size);
        if let Some(k) = self.called(RHS_NAMES, &fitting) {
            return vectors::of(&self.items[k].data, size, is_complex, &mut self.warnings).map(Some);
        }
        if let Some(k) = self.called(RHS_NAMES, &Vec::from_iter(0..self.items.len())) {
            let Item { name, data } = &self.items[k];
            let fault = vectors::of(data, size, is_complex, &mut Vec::new()).err().unwrap_or("it holds indices".into());
            self.warnings.push(format!("{} is not taken as the right-hand side, since {fault}", excerpt(name)));
        } else if !fitting.is_empty() {
            let names = self.names(fitting);
            self.warnings.push(format!("none of {names} is taken as the right-hand side; name one as --rhs FILE:NAME"));
        }
        Ok(None)
    }

    fn list(&mut self, usual: &[&str]) -> Parsed<(Vec<i64>, Option<Kind>)> {
        let mut candidates = self.those(|item| item.is_list(Kind::IndexSet));
        if candidates.is_empty() {
            candidates = self.those(|item| vectors::whole_numbers(&item.data).is_ok());
        }
        let chosen = self.choose("list of whole numbers", &candidates, usual)?;
        let item = &self.items[chosen];
        Ok((vectors::whole_numbers(&item.data)?, item.table().map(|table| table.kind)))
    }

    /// The dimension of a table with a row for each point, and its rows in turn.
    pub fn points(&mut self, unknowns: usize) -> Parsed<(usize, Vec<f64>)> {
        let chosen = self.choose("table of coordinates", &Vec::from_iter(0..self.items.len()), &["coordinates"])?;
        let data = &self.items[chosen].data;
        let shape = match data {
            Data::Sparse(matrix) => Some((matrix.rows, matrix.columns)),
            Data::Table(table) => table.shape(),
            Data::Unread(fault) => return Err(fault.clone()),
        };
        let Some((points, 1..=3)) = shape.filter(|shape| shape.0 <= unknowns) else {
            return Err(format!("it is no table of coordinates; give up to {unknowns} rows of 1, 2 or 3 numbers"));
        };
        let axes = vectors::of(data, points, false, &mut Vec::new())?.columns::<f64>();
        Ok((axes.len(), (0..points).flat_map(|k| axes.iter().map(move |axis| axis[k])).collect()))
    }

    /// The component of each unknown.
    pub fn components(&mut self, size: usize) -> Parsed<Vec<u8>> {
        let (list, _) = self.list(&["components"])?;
        if list.len() != size {
            return Err(format!("it has {} components, but the matrix has {size} rows; give one for each", list.len()));
        }
        intake::labels(&list, Base::Zero).map_err(|error| error.message().into())
    }

    /// The pressures among `size` unknowns, from their indices or from a truth value for each unknown.
    pub fn pressures(&mut self, size: usize, base: Option<Base>) -> Parsed<Vec<usize>> {
        let (list, kind) = self.list(PRESSURE_NAMES)?;
        let looks_like_mask = list.len() == size && size > 2 && list.iter().all(|flag| matches!(flag, 0 | 1));
        if kind == Some(Kind::Mask) || looks_like_mask {
            if list.len() != size {
                return Err(format!("it has {} truth values, but the matrix has {size} rows", list.len()));
            }
            return Ok((0..size).filter(|&i| list[i] != 0).collect());
        }
        let (has_zero, has_size) = (list.contains(&0), list.contains(&(size as i64)));
        let base = match base {
            _ if kind == Some(Kind::IndexSet) => Base::Zero,
            Some(base) => base,
            None if has_zero || list.is_empty() => Base::Zero,
            None if has_size && self.is_from_matlab => Base::One,
            None if has_size => {
                return Err(format!(
                    "index {size} lies outside 0 to {}; if they count from 1, add --pressure-base 1",
                    size - 1
                ));
            }
            None => {
                let doubt = "MATLAB counts from 1, but these are taken from 0; say which with --pressure-base";
                self.warnings.extend(self.is_from_matlab.then(|| doubt.into()));
                Base::Zero
            }
        };
        intake::indices("pressure", &list, Some(size), base).map_err(|error| error.message().into())
    }
}
