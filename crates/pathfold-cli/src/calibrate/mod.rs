//! `pathfold calibrate`.

mod report;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use pathfold::calibrate::{Calibration, SmileModel};
use pathfold_front::{FromValue, Place, Value};

use crate::output::{Output, extension, is_an_input};
use crate::{plot, read};

/// Fits a model to quoted options, prints it as JSON, and reports the fit on standard error
#[derive(clap::Args)]
pub struct Arguments {
    /// A CSV file or a workbook of expiry, strike, and vol or else price and right; or - for standard input
    #[arg(value_name = "QUOTES")]
    file: PathBuf,
    /// local_vol, heston or bates
    #[arg(long, value_name = "NAME", value_parser = model_named)]
    model: SmileModel,
    /// Gives spot, rate, dividend_yield, future, correlation, right, valuation_date or day_count
    #[arg(long, value_name = "NAME=VALUE", value_parser = read::field_and_value)]
    set: Vec<(String, String)>,
    /// A workbook's sheet, by name or by number from 1 [default: the first with a header]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Today, as in 2027-03-19, for expiries that are dates
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<String>,
    /// Write the model to this file
    #[arg(short, long, value_name = "FILE.json")]
    output: Option<PathBuf>,
    /// Draw the quotes and the model's smiles in this file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

fn model_named(name: &str) -> pathfold::Result<SmileModel> {
    SmileModel::from_value(&Value::Text(name.to_owned()), &Place::default().child("model"))
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    extension::check(arguments.output.as_deref(), &["json", "txt"], false)?;
    extension::check(arguments.plot.as_deref(), &["svg"], false)?;
    let table = read::quote_table(&arguments.file, arguments.sheet.as_deref())
        .with_context(|| read::name_of(&arguments.file))?;
    let today = arguments.valuation_date.clone().map(|date| ("valuation_date".to_owned(), date));
    let given = arguments.set.iter().cloned().chain(today);
    let settings = Vec::from_iter(given.map(|(name, text)| (name, Value::Text(text))));
    let fitted = table
        .read(&settings)
        .and_then(|(quotes, names)| Ok((quotes.calibrate(arguments.model)?, names)));
    let (fit, names) = match fitted {
        Ok(fitted) => fitted,
        Err(error) => {
            crate::tell(format_args!("pathfold: {}", crate::printable(&error.to_string())));
            return Ok(ExitCode::FAILURE);
        }
    };
    crate::tell(format_args!("{}", report::text(arguments.model, &fit, &names)?));
    write(arguments, &fit, &names).map(|()| ExitCode::SUCCESS)
}

fn write(arguments: &Arguments, fit: &Calibration, names: &[String]) -> Result<()> {
    let inputs = std::slice::from_ref(&arguments.file);
    let output = Output::open(arguments.output.as_deref(), inputs)?;
    if let Some(path) = &arguments.plot {
        ensure!(
            !is_an_input(path, inputs.iter().chain(&arguments.output)),
            "{} has the quotes or the model; choose another --plot",
            path.display()
        );
        let (picture, file) = (plot::calibration(fit, names)?, Output::open(Some(path), inputs)?);
        file.sink().write_all(picture.as_bytes()).context(file.name())?;
        file.commit()?;
    }
    let model = serde_json::to_string_pretty(&fit.model)?;
    writeln!(output.sink(), "{model}").context(output.name())?;
    output.commit()
}
