//! The standard jobs.

use pathfold::{Asian, Basis, Bermudan, BlackScholes, European, Heston, Job, Lsm, Method, Scheme};

use crate::plain;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Workload {
    Basket,
    Asian,
    Heston,
    HestonQe,
    Put,
}

impl Workload {
    pub const ALL: [Self; 5] = [Self::Basket, Self::Asian, Self::Heston, Self::HestonQe, Self::Put];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase().replace("qe", "_qe")
    }

    /// The job with the default method.
    pub fn job(self) -> Job {
        match self {
            Self::Basket => Job::new(basket_model(5), European::call(100.0, 1.0)),
            Self::Asian => {
                Job::new(BlackScholes::new(100.0, 0.2, 0.05), Asian::call(100.0, 1.0, 64))
            }
            Self::Heston | Self::HestonQe => Job::new(
                Heston::new(100.0, 0.04, 0.05).reversion(5.0, 0.04).vol_of_vol(0.25, -0.5),
                European::call(100.0, 1.0),
            ),
            Self::Put => Job::new(BlackScholes::new(36.0, 0.2, 0.06), Bermudan::put(40.0, 1.0, 50)),
        }
    }

    /// The job with the plain loop's method, for a like-for-like timing.
    pub fn plain_job(self, paths: u64) -> Job {
        let method = Method::plain().paths(paths);
        self.job().method(match self {
            Self::Basket | Self::Asian => method,
            Self::Heston => method.scheme(Scheme::Euler).steps(64),
            Self::HestonQe => method.scheme(Scheme::Qe).steps(64),
            Self::Put => {
                method.lsm(Lsm::new().basis(Basis::Monomial).degree(3).training_paths(paths))
            }
        })
    }

    pub fn plain_loop(self, paths: u64) -> plain::Sums {
        match self {
            Self::Basket => plain::basket(paths),
            Self::Asian => plain::asian(paths),
            Self::Heston => plain::heston(paths),
            Self::HestonQe => plain::heston_qe(paths),
            Self::Put => plain::put(paths),
        }
    }

    /// Time steps per pricing path. The put's training paths are not counted.
    pub fn steps(self) -> u64 {
        match self {
            Self::Basket => 1,
            Self::Asian | Self::Heston | Self::HestonQe => 64,
            Self::Put => 50,
        }
    }

    /// Enough paths to time.
    pub fn paths(self) -> u64 {
        match self {
            Self::Basket => 1 << 22,
            _ => 1 << 17,
        }
    }
}

pub fn basket_model(assets: usize) -> BlackScholes {
    BlackScholes::basket(vec![100.0; assets], 0.2, 0.05, 0.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_plain_loops_price_the_same_jobs() {
        for workload in Workload::ALL {
            let (ours, theirs) = (
                pathfold::price(&workload.plain_job(1 << 17)).unwrap(),
                workload.plain_loop(1 << 17),
            );
            assert!((ours.price - theirs.mean()).abs() < 5.0 * ours.std_error, "{workload:?}");
            assert!((theirs.std_error() / ours.std_error - 1.0).abs() < 0.03, "{workload:?}");
        }
    }
}
