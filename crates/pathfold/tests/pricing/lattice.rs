//! An independent method for early exercise on one lognormal asset.

#[derive(Debug, Clone, Copy)]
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

    pub fn bermudan(&self, dates: usize) -> f64 {
        self.around_the_spot(dates, self.spacing(dates))[1]
    }

    /// An American's delta, gamma, vega, rho and theta. Bumps keep the nodes where they are.
    pub fn greeks(&self) -> [f64; 5] {
        let dx = self.spacing(6000);
        let [down, level, up] = self.around_the_spot(6000, dx);
        let (slope, bend) = ((up - down) / (2.0 * dx), (up - 2.0 * level + down) / (dx * dx));
        let by = |size: f64, bumped: &dyn Fn(f64) -> Self| {
            let value = |size| bumped(size).around_the_spot(6000, dx)[1];
            (value(size) - value(-size)) / (2.0 * size)
        };
        [
            slope / self.spot,
            (bend - slope) / self.spot.powi(2),
            by(1e-3, &|size| Self { vol: self.vol + size, ..*self }),
            by(2e-5, &|size| Self { rate: self.rate + size, ..*self }),
            by(5e-3 * self.maturity, &|size| Self { maturity: self.maturity - size, ..*self }),
        ]
    }

    fn spacing(&self, dates: usize) -> f64 {
        self.vol * (1.5 * self.maturity / 6000usize.next_multiple_of(dates) as f64).sqrt()
    }

    /// Explicit finite differences in the log of the price, on about 6,000 steps.
    fn around_the_spot(&self, dates: usize, dx: f64) -> [f64; 3] {
        let between = 6000usize.div_ceil(dates);
        let steps = between * dates;
        let dt = self.maturity / steps as f64;
        let drift = (self.rate - self.dividend_yield - 0.5 * self.vol.powi(2)) * dt;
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
        [values[699], values[700], values[701]]
    }
}

#[test]
fn the_lattice_gives_the_known_puts() {
    assert!((PUT.bermudan(50) - 4.47781).abs() < 1e-4);
    assert!((PUT.american() - 4.48667).abs() < 2e-4);
}
