//! An independent method for early exercise on one lognormal asset.

pub struct Lattice {
    pub spot: f64,
    pub vol: f64,
    pub rate: f64,
    pub dividend_yield: f64,
    pub strike: f64,
    pub sign: f64,
    pub maturity: f64,
}

pub const PUT: Lattice = Lattice {
    spot: 36.0,
    vol: 0.2,
    rate: 0.06,
    dividend_yield: 0.0,
    strike: 40.0,
    sign: -1.0,
    maturity: 1.0,
};

impl Lattice {
    pub fn model(&self) -> pathfold::BlackScholes {
        pathfold::BlackScholes::new(self.spot, self.vol, self.rate)
            .dividend_yield(self.dividend_yield)
    }

    pub fn american(&self) -> f64 {
        self.bermudan(6000)
    }

    /// Explicit finite differences in the log of the price, on about 6,000 steps.
    pub fn bermudan(&self, dates: usize) -> f64 {
        let between = 6000usize.div_ceil(dates);
        let steps = between * dates;
        let dt = self.maturity / steps as f64;
        let (dx, drift) = (
            self.vol * (1.5 * dt).sqrt(),
            (self.rate - self.dividend_yield - 0.5 * self.vol.powi(2)) * dt,
        );
        let moving = (self.vol.powi(2) * dt + drift * drift) / (dx * dx);
        let (up, down) = (0.5 * (moving + drift / dx), 0.5 * (moving - drift / dx));
        let paid: Vec<f64> = (-700..=700)
            .map(|node| {
                (self.sign * (self.spot * (f64::from(node) * dx).exp() - self.strike)).max(0.0)
            })
            .collect();
        let (mut values, discount) = (paid.clone(), (-self.rate * dt).exp());
        for step in (0..steps).rev() {
            let later = values.clone();
            for node in 1..values.len() - 1 {
                let waiting = discount
                    * (up * later[node + 1]
                        + down * later[node - 1]
                        + (1.0 - moving) * later[node]);
                values[node] =
                    if step > 0 && step % between == 0 { waiting.max(paid[node]) } else { waiting };
            }
        }
        values[700]
    }
}

#[test]
fn the_lattice_gives_the_known_puts() {
    assert!((PUT.bermudan(50) - 4.47781).abs() < 1e-4);
    assert!((PUT.american() - 4.48667).abs() < 2e-4);
}
