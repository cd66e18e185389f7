//! Real or complex numbers, before the scalar type of the system is known.

use hsspc::Scalar;

use super::fault::Parsed;

/// The most rows or columns that the library's indices can count.
pub(super) const MOST_ROWS: usize = i32::MAX as usize;

/// A real part, and an imaginary one if the number is complex.
pub(super) type Value = (f64, Option<f64>);

/// `number` as a size or a zero-based index.
pub(super) fn as_count(number: f64) -> Option<usize> {
    (number.fract() == 0.0 && (0.0..=MOST_ROWS as f64).contains(&number)).then_some(number as usize)
}

/// Real or complex numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Numbers {
    pub re: Vec<f64>,
    /// Empty if they are real.
    pub im: Vec<f64>,
}

impl Numbers {
    pub fn len(&self) -> usize {
        self.re.len()
    }

    pub fn is_complex(&self) -> bool {
        !self.im.is_empty()
    }

    /// One complex number makes them all complex.
    pub fn push(&mut self, (re, im): Value) {
        if im.is_some() || self.is_complex() {
            self.im.resize(self.re.len(), 0.0);
            self.im.push(im.unwrap_or(0.0));
        }
        self.re.push(re);
    }

    pub fn get(&self, k: usize) -> Value {
        (self.re[k], self.im.get(k).copied())
    }

    pub fn scalar<T: Scalar>(&self, k: usize) -> T {
        let (re, im) = self.get(k);
        T::from_parts(re, im.unwrap_or(0.0))
    }

    pub fn check_finite(&self) -> Parsed<()> {
        match [&self.re, &self.im].iter().find_map(|part| part.iter().position(|number| !number.is_finite())) {
            Some(k) => Err(format!("value {} is not finite; mend the program that wrote it", k + 1)),
            None => Ok(()),
        }
    }
}

impl FromIterator<Value> for Numbers {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        let mut numbers = Self::default();
        values.into_iter().for_each(|value| numbers.push(value));
        numbers
    }
}

impl From<Vec<f64>> for Numbers {
    fn from(re: Vec<f64>) -> Self {
        Self { re, im: Vec::new() }
    }
}
