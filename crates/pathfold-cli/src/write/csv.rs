//! Results as CSV.

use std::io::{self, Write};

use super::Outcome;

pub fn write(outcomes: &[Outcome], sink: &mut impl Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(sink);
    writer.write_record([
        "id",
        "price",
        "std_error",
        "ci_low",
        "ci_high",
        "paths",
        "warnings",
        "error",
    ])?;
    for Outcome { id, result } in outcomes {
        let priced = result.as_ref().ok();
        let [price, error, low, high] =
            [0, 1, 2, 3].map(|k| priced.map(|v| [v.price, v.std_error, v.ci[0], v.ci[1]][k]));
        let (paths, warnings) = (priced.map(|v| v.paths), priced.map(|v| v.warnings.join(" | ")));
        writer.serialize((id, price, error, low, high, paths, warnings, result.as_ref().err()))?;
    }
    writer.flush()
}
