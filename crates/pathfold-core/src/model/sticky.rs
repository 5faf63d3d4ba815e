//! Which quoted vols stay still when the spot moves.

use crate::keywords;

keywords! {
    /// What a surface's quotes do when a Greek or a scenario moves the spot.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Sticky {
        /// Each strike keeps its vol.
        #[default]
        Strike = "strike",
        /// Each ratio of strike to spot keeps its vol, so the smile moves with the spot.
        Moneyness = "moneyness",
    }
}
