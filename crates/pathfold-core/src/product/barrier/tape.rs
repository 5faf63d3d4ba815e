//! A barrier option on a tape.

use pathfold_kernels::arithmetic::Binary;

use super::Barrier;
use crate::contract::AveragePayoff;
use crate::contract::tape::{Input, Recorded, TapedPath};
use crate::product::Dates;

impl Barrier {
    pub(super) fn record_value<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        let (is_continuous, side) = (self.monitoring == Dates::Continuous, self.kind.side());
        (!is_continuous || path.is_one_price()).then_some(())?;
        let [mut alive, mut hits] =
            self.alive_and_hit_today(path.level_today()).map(|flag| path.constant(flag));
        let mut pass = |survival: Recorded<'a>, hit_discount: &dyn Fn() -> Recorded<'a>| {
            let survivors = alive * survival;
            if self.pays_at_hit() {
                hits = hits + (alive - survivors) * hit_discount();
            }
            alive = survivors;
        };
        if is_continuous {
            for (step, &end) in path.times()[1..].iter().enumerate() {
                let (bridge, level) = (path.bridge(step, 0), self.barrier.at(end).max(1e-100));
                let (barrier, discounts) = ((level / path.opening_level()).ln(), [step, step + 1]);
                pass(bridge.survival(barrier, side), &|| {
                    let [early, late] = discounts.map(|date| path.discount(date));
                    bridge.hit_discount(
                        barrier,
                        side,
                        [early, (late / early).ln()],
                        path.draw(step, Input::Normal),
                    )
                });
            }
        } else {
            for (date, &time) in path.times().iter().enumerate().take(self.monitoring.count()) {
                let beyond = (path.level(date) - self.barrier.at(time)) * side;
                pass(beyond.binary(Binary::Less, 0.0), &|| path.discount(date));
            }
        }
        let vanilla = AveragePayoff::vanilla(&self.vanilla, path.times().len(), true).record(path);
        Some(self.present_value(alive, hits, vanilla, path.final_discount()))
    }
}
