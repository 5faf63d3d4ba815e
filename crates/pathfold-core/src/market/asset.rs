//! What a process needs to know of its own asset.

use super::{Curve, Dividend, Market, Quanto};

#[derive(Clone, Copy)]
pub struct Asset<'a> {
    pub spot: f64,
    /// Whether it is the market's only one, so that its noise is correlated with no other's.
    pub is_alone: bool,
    /// Whether its drift moves with the rate that discounts.
    pub follows_the_rate: bool,
    /// What each unit of vol adds to a quanto's drift.
    pub drift_per_vol: f64,
    /// Its currency's rate, and its yield. A future has neither.
    carry: [Option<&'a Curve>; 2],
    /// A quanto's vol, where that is known today.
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
    /// With its vol known, the asset's growth has a quanto's drift in it.
    pub fn with_vol(self, vol: Option<&'a Curve>) -> Self {
        Self { vol: vol.filter(|_| self.drift_per_vol != 0.0), ..self }
    }

    /// What each unit of vol adds to the drift beyond [`growth`](Self::growth), path by path.
    pub fn random_drift_per_vol(&self) -> f64 {
        if self.vol.is_some() { 0.0 } else { self.drift_per_vol }
    }

    /// The log of the ratio of the forward prices for two times, cash dividends aside.
    pub fn growth(&self, start: f64, end: f64) -> f64 {
        self.drift(|curve| curve.integral(start, end))
    }

    /// The rate at which the forward price grows at a time.
    pub(crate) fn drift_at(&self, time: f64) -> f64 {
        self.drift(|curve| curve.accruing_at(time))
    }

    fn drift(&self, of: impl Fn(&Curve) -> f64) -> f64 {
        let [interest, paid_out] = self.carry.map(|curve| curve.map_or(0.0, &of));
        interest - paid_out + self.vol.map_or(0.0, |vol| self.drift_per_vol * of(vol))
    }

    /// Its cash dividends, in the order of time.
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
