//! The number types: `f64` and [`Complex64`] to compute in, and their halves to store in.

use std::fmt::{Debug, Display};
use std::iter::Sum;
use std::ops::Neg;

use faer::traits::ComplexField;
use num_complex::Complex32;
pub use num_complex::Complex64;
use num_traits::NumAssign;

/// A number that systems are made of: `f64` or [`Complex64`].
pub trait Scalar: Stored<Self> + Display + Sum + bytemuck::Pod + ComplexField<Real = f64> {
    /// The single-precision counterpart.
    type Single: Stored<Self>;
    /// Whether there is an imaginary part.
    const IS_COMPLEX: bool;
    /// The number 0.
    const ZERO: Self;
    /// The number 1.
    const ONE: Self;

    /// The number with these parts; a real type drops `im`.
    fn from_parts(re: f64, im: f64) -> Self;
    /// The real part.
    fn re(self) -> f64;
    /// The imaginary part.
    fn im(self) -> f64;
    /// The complex conjugate.
    fn conjugate(self) -> Self;
    /// The absolute value.
    fn modulus(self) -> f64;
    /// The square of the absolute value.
    fn modulus_squared(self) -> f64;
    /// The product with a real number.
    fn times(self, factor: f64) -> Self;
    /// The reciprocal, without the overflow of a plain complex division.
    fn reciprocal(self) -> Self;

    /// The number with this real part.
    #[inline(always)]
    fn real(re: f64) -> Self {
        Self::from_parts(re, 0.0)
    }

    /// Whether the number is neither NaN nor infinite.
    #[inline(always)]
    fn finite(self) -> bool {
        self.re().is_finite() & self.im().is_finite()
    }
}

/// A type in which values of the scalar `T` can be kept: `T` itself or its single precision.
pub trait Stored<T>:
    Copy + Debug + Default + NumAssign + Neg<Output = Self> + ComplexField + Send + Sync + 'static
{
    /// Rounds `value` to this type.
    fn narrow(value: T) -> Self;
    /// Converts back, exactly.
    fn widen(self) -> T;
}

impl Scalar for f64 {
    type Single = f32;
    const IS_COMPLEX: bool = false;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn from_parts(re: f64, _: f64) -> Self {
        re
    }
    #[inline(always)]
    fn re(self) -> f64 {
        self
    }
    #[inline(always)]
    fn im(self) -> f64 {
        0.0
    }
    #[inline(always)]
    fn conjugate(self) -> Self {
        self
    }
    #[inline(always)]
    fn modulus(self) -> f64 {
        self.abs()
    }
    #[inline(always)]
    fn modulus_squared(self) -> f64 {
        self * self
    }
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline(always)]
    fn reciprocal(self) -> Self {
        self.recip()
    }
}

impl Scalar for Complex64 {
    type Single = Complex32;
    const IS_COMPLEX: bool = true;
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);

    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }
    #[inline(always)]
    fn re(self) -> f64 {
        self.re
    }
    #[inline(always)]
    fn im(self) -> f64 {
        self.im
    }
    #[inline(always)]
    fn conjugate(self) -> Self {
        self.conj()
    }
    #[inline(always)]
    fn modulus(self) -> f64 {
        self.norm()
    }
    #[inline(always)]
    fn modulus_squared(self) -> f64 {
        self.norm_sqr()
    }
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline(always)]
    fn reciprocal(self) -> Self {
        self.finv()
    }
}

macro_rules! stored {
    ($scalar:ty, $stored:ty, $narrow:expr, $widen:expr) => {
        impl Stored<$scalar> for $stored {
            #[inline(always)]
            fn narrow(value: $scalar) -> Self {
                $narrow(value)
            }
            #[inline(always)]
            fn widen(self) -> $scalar {
                $widen(self)
            }
        }
    };
}

stored!(f64, f64, std::convert::identity, std::convert::identity);
stored!(f64, f32, |x| x as f32, f64::from);
stored!(Complex64, Complex64, std::convert::identity, std::convert::identity);
stored!(Complex64, Complex32, |z: Complex64| Complex32::new(z.re as f32, z.im as f32), |z: Complex32| {
    Complex64::new(z.re.into(), z.im.into())
});
