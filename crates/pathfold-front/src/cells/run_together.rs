//! Lists typed with commas or spaces, such as `100,120`, which would pass for one number.

use super::{Cell, Conventions, FromValue, Place, Value, number};

const PER_ASSET: [&str; 12] = [
    "spot",
    "vol",
    "dividend_yield",
    "weights",
    "v0",
    "kappa",
    "theta",
    "xi",
    "rho",
    "jump_intensity",
    "jump_mean",
    "jump_vol",
];
/// The parts of a curve or a surface.
const QUOTED: [&str; 8] = [
    "times",
    "values",
    "zero_rates",
    "discount_factors",
    "implied_vols",
    "expiries",
    "strikes",
    "vols",
];
const DATES: [&str; 3] = ["fixings", "monitoring", "exercise"];
const OF_SCRIPTS: [&str; 2] = ["terms", "dates"];

/// A past fixing above this multiple of the spot is taken for a list: `100,120` reads as about 1,000 times the spot.
const MOST_FIXING_TO_SPOT: f64 = 100.0;

/// Whether the cell's field takes a list, and its text could be one but for the lack of `|`.
pub fn could_be_list(cell: &Cell) -> bool {
    items(cell).len() > 1
}

/// Refuses a cell that is more likely a list than one number, judging by the rest of its row.
pub fn check(cell: &Cell, job: &Value, conventions: &Conventions) -> Result<(), String> {
    let Some(text) = cell.text().filter(|_| could_be_list(cell)) else { return Ok(()) };
    let [with_point, with_comma] = number::readings(text);
    let is_no_number = with_point.is_none() && with_comma.is_none();
    let is_grouped = with_point.is_some() || text.contains(' ');
    let has_stray_comma = !is_grouped && !conventions.expects_decimal_commas();
    let is_list = match cell.field() {
        "spot" => has_several_assets(job) && (is_grouped || !conventions.shows_decimal_commas()),
        "past_fixings" => has_stray_comma || is_far_above_spot(with_point.or(with_comma), job),
        "weights" => has_stray_comma,
        "terms" if is_grouped => {
            is_grouped_term(cell, conventions) && has_item_per_asset(cell, job)
        }
        "terms" | "dates" => has_stray_comma,
        field if QUOTED.contains(&field) => {
            has_stray_comma || (is_grouped && !conventions.shows_decimal_commas())
        }
        field if PER_ASSET.contains(&field) => has_several_assets(job) && has_stray_comma,
        _ => false,
    };
    if !is_list && !is_no_number {
        return Ok(());
    }
    Err(format!(
        "\"{text:.60}\" looks like a list; write a list as {:.60}, and one number with no comma or space",
        items(cell).join("|")
    ))
}

/// Points out a cell that is read as one number, and may be meant as a list.
pub fn warning(cell: &Cell, conventions: &Conventions) -> Option<String> {
    // `1,250` is far more likely a number than a list of 1 and 250.
    let is_doubtful = could_be_list(cell) && items(cell)[0].len() > 1;
    if is_doubtful && is_grouped_term(cell, conventions) {
        return Some(format!(
            "the {} \"{:.60}\" is read as one number; a list has | between its items",
            cell.header,
            cell.text()?
        ));
    }
    // A list of times in years never parses as a count of dates, but `90,180`, meant as days, does.
    let text = cell.text().filter(|_| is_doubtful && DATES.contains(&cell.field()))?;
    Some(format!(
        "the {} \"{text}\" is read as a count of dates; a list has | between its times, in years",
        cell.field()
    ))
}

/// Whether the cell is a script term such as `100,105`, which may be one number or a list. A term has no typical
/// size to decide by.
fn is_grouped_term(cell: &Cell, conventions: &Conventions) -> bool {
    let is_grouped = |text: &str| {
        text.contains(' ')
            || (number::readings(text)[0].is_some() && !conventions.shows_decimal_commas())
    };
    cell.field() == "terms" && could_be_list(cell) && cell.text().is_some_and(is_grouped)
}

fn has_item_per_asset(cell: &Cell, job: &Value) -> bool {
    let spots = job.get("model").and_then(|model| model.get("spot"));
    matches!(spots, Some(Value::List(spots)) if spots.len() == items(cell).len())
}

/// The cell's items if commas and spaces were list separators, or none if it cannot be a list.
fn items<'a>(cell: &'a Cell) -> Vec<&'a str> {
    let field = cell.field();
    let takes_list = [&PER_ASSET[..], &QUOTED, &DATES, &OF_SCRIPTS, &["past_fixings"]]
        .iter()
        .any(|fields| fields.contains(&field));
    let text = cell.text().filter(|text| takes_list && !text.contains('|')).unwrap_or_default();
    let items: Vec<&str> =
        text.split([',', ' ']).filter(|item| item.contains(char::is_alphanumeric)).collect();
    // Nobody writes an item as `050`, and `0,25` is a fraction.
    let is_item = |item: &&str| {
        number::readings(item)[0].is_some() && (!item.starts_with('0') || item.starts_with("0."))
    };
    if items.iter().all(is_item) { items } else { Vec::new() }
}

fn has_several_assets(job: &Value) -> bool {
    let given = |field: &str| ["model", "product"].iter().find_map(|key| job.get(key)?.get(field));
    let has_list = |field| matches!(given(field), Some(Value::List(items)) if items.len() > 1);
    // `basket` is the default, which an export may write on every row.
    let has_combination = given("underlying").is_some_and(|name| !name.is_text("basket"));
    given("correlation").is_some() || has_combination || PER_ASSET.into_iter().any(has_list)
}

fn is_far_above_spot(fixing: Option<Value>, job: &Value) -> bool {
    let largest = |value: Option<&Value>| {
        Vec::<f64>::from_value(value?, &Place::default()).ok()?.into_iter().reduce(f64::max)
    };
    let spot = largest(job.get("model").and_then(|model| model.get("spot")));
    // Large weights put the level far above the spots, and the strike with it.
    let strike = largest(job.get("product").and_then(|product| product.get("strike")));
    largest(fixing.as_ref()).zip(spot).is_some_and(|(fixing, spot)| {
        fixing > MOST_FIXING_TO_SPOT * spot.max(strike.unwrap_or(spot))
    })
}
