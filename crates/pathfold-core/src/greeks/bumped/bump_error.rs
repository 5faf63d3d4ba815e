//! The bias of a finite difference, besides that of the time steps.

/// The largest elasticity that is believed. More means only that the price is near 0.
const MOST_ELASTICITY: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub struct BumpError {
    /// The bump over the scale on which the price bends.
    pub share: f64,
    /// That scale, or for a second derivative the product of two.
    pub scale: f64,
    pub is_second: bool,
}

impl BumpError {
    /// The allowance for a Greek of a price whose exercise policy may be off by `policy_bias`.
    ///
    /// A central difference of exp(e x) is off by (e h)^2 / 6 of itself, and a second one by half
    /// that. The Greek shows the elasticity e. A policy's loss is taken to have one of 2.
    pub fn allowance(&self, greek: f64, price: f64, policy_bias: f64) -> f64 {
        let ratio = (greek * self.scale / price).abs();
        let (square, divisor, of_loss) =
            if self.is_second { (ratio, 12.0, 4.0) } else { (ratio * ratio, 6.0, 2.0) };
        let square = if square > 2.0 { square.min(MOST_ELASTICITY * MOST_ELASTICITY) } else { 2.0 };
        let by_policy = if self.scale > 0.0 { of_loss * policy_bias / self.scale } else { 0.0 };
        greek.abs() * self.share * self.share * square / divisor + by_policy
    }
}
