//! The drag that a flow meets: the diagonal K for which K⁻¹ answers a uniform load as the velocity block M does.
//!
//! A time step gives such a term directly. The no-slip walls of a narrow channel give one too, as in Darcy's law.

use crate::memory::Array;
use crate::method::builder::Builder;
use crate::method::inverse::Inverse;
use crate::{Op, Result, Scalar, memory};

pub(in crate::method) struct Drag {
    /// The harmonic mean of K over diag(A).
    pub mean: f64,
    /// The diagonal of K⁻¹.
    pub mobility: Array<f64>,
}

impl Drag {
    /// Solves with `velocity`, which is M⁻¹, for the load diag(A).
    pub(in crate::method) fn measure<T: Scalar>(
        builder: &mut Builder<'_, '_, T>,
        velocity: &mut dyn Inverse<T>,
    ) -> Result<Self> {
        let (d, penalties) = (&builder.system.d, &builder.system.penalties);
        let (mut load, mut flow) = (memory::collect(d.iter().map(|&d| T::real(d)))?, memory::zeros(d.len())?);
        velocity.apply(builder.parts(), Op::Plain, &mut load, &mut flow)?;
        let speeds = || flow.iter().map(|flow| flow.re().clamp(1.0, 1e8));
        let free = || speeds().zip(penalties).filter(|(_, penalty)| !**penalty).map(|(speed, _)| speed);
        let [count, total] = builder.backend.totals([free().count() as f64, free().sum()])?;
        Ok(Self { mean: count / total, mobility: memory::collect(speeds().zip(d).map(|(speed, d)| speed / d))? })
    }
}
