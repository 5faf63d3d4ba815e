//! One asset's view of the market: the spot, drift and dividends that its process needs.

use super::{Curve, Dividend, Market, Quanto};

#[derive(Clone, Copy)]
pub struct Asset<'a> {
    pub spot: f64,
    /// Whether this is the market's only asset, so that its noise needs no correlating.
    pub is_alone: bool,
    /// Whether the drift moves with the discount rate. False for a future or a quanto.
    pub follows_the_rate: bool,
    /// The quanto drift adjustment per unit of vol: -correlation × FX vol, or 0 if the asset is not a quanto.
    pub drift_per_vol: f64,
    /// The rate of the asset's currency, and its dividend yield. A future has neither.
    carry: [Option<&'a Curve>; 2],
    /// A quanto's vol, if deterministic.
    vol: Option<&'a Curve>,
    number: usize,
    dividends: &'a [Dividend],
}

impl Market {
    pub fn asset(&self, number: usize) -> Asset<'_> {
        let (is_future, quanto) =
            (self.is_future(number), self.quanto.get(number).and_then(Option::as_ref));
        let rate = quanto.map(|quanto| &quanto.rate).or(self.rate.as_ref());
        Asset {
            spot: self.spots[number],
            is_alone: self.spots.len() == 1,
            follows_the_rate: !is_future && quanto.is_none(),
            drift_per_vol: quanto.map_or(0.0, Quanto::drift_per_vol),
            carry: if is_future { [None; 2] } else { [rate, Some(self.dividend_yield.of(number))] },
            vol: None,
            number,
            dividends: &self.dividends,
        }
    }
}

impl<'a> Asset<'a> {
    /// Supplies a deterministic vol, so that [`growth`](Self::growth) includes the quanto adjustment.
    pub fn with_vol(self, vol: Option<&'a Curve>) -> Self {
        Self { vol: vol.filter(|_| self.drift_per_vol != 0.0), ..self }
    }

    /// The quanto adjustment per unit of vol that [`growth`](Self::growth) leaves out, to be applied path by path.
    pub fn random_drift_per_vol(&self) -> f64 {
        if self.vol.is_some() { 0.0 } else { self.drift_per_vol }
    }

    /// The log-growth of the forward, ln(F(end) / F(start)), ignoring cash dividends.
    pub fn growth(&self, start: f64, end: f64) -> f64 {
        self.drift(|curve| curve.integral(start, end))
    }

    /// The instantaneous growth rate of the forward at `time`.
    pub(crate) fn drift_at(&self, time: f64) -> f64 {
        self.drift(|curve| curve.accruing_at(time))
    }

    fn drift(&self, of: impl Fn(&Curve) -> f64) -> f64 {
        let [interest, paid_out] = self.carry.map(|curve| curve.map_or(0.0, &of));
        interest - paid_out + self.vol.map_or(0.0, |vol| self.drift_per_vol * of(vol))
    }

    /// The asset's cash dividends, sorted by time.
    pub fn dividends(&self) -> Vec<Dividend> {
        let mut own = Vec::from_iter(
            self.dividends.iter().copied().filter(|dividend| dividend.asset == self.number),
        );
        own.sort_by(|a, b| a.time.total_cmp(&b.time));
        own
    }

    /// The forward prices for increasing times, net of cash dividends. They may be below 0.
    pub fn forwards(&self, times: &[f64]) -> Vec<f64> {
        let (mut dividends, mut net_spot) = (self.dividends().into_iter().peekable(), self.spot);
        let forward = |&time: &f64| {
            while let Some(paid) = dividends.next_if(|dividend| dividend.is_paid_by(time)) {
                net_spot -= paid.amount * libm::exp(-self.growth(0.0, paid.time));
            }
            net_spot * libm::exp(self.growth(0.0, time))
        };
        times.iter().map(forward).collect()
    }

    pub fn forward(&self, time: f64) -> f64 {
        self.forwards(&[time])[0]
    }
}
