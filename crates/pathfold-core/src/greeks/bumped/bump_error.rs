//! The truncation error of a finite difference, which is separate from the bias of the time steps.

/// The cap on the estimated elasticity. A larger one means only that the price is near 0.
const MOST_ELASTICITY: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub struct BumpError {
    /// The bump over the scale on which the price bends.
    pub share: f64,
    /// The scale on which the price bends, or for a second derivative the product of the two parameters' scales.
    pub scale: f64,
    pub is_second: bool,
}

impl BumpError {
    /// The bias allowance for a Greek, given the price and its allowance `policy_bias` for the exercise policy.
    ///
    /// A central first difference of exp(e x) has relative error (e h)^2 / 6, and a second difference half that. The
    /// elasticity e is estimated from greek × scale / price. The policy's loss is taken to have e = 2.
    pub fn allowance(&self, greek: f64, price: f64, policy_bias: f64) -> f64 {
        let ratio = (greek * self.scale / price).abs();
        let (square, divisor, of_loss) =
            if self.is_second { (ratio, 12.0, 4.0) } else { (ratio * ratio, 6.0, 2.0) };
        let square = if square > 2.0 { square.min(MOST_ELASTICITY * MOST_ELASTICITY) } else { 2.0 };
        let by_policy = if self.scale > 0.0 { of_loss * policy_bias / self.scale } else { 0.0 };
        greek.abs() * self.share * self.share * square / divisor + by_policy
    }
}
