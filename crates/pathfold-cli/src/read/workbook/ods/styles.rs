//! The number formats of an `.ods` workbook's styles.

use std::collections::HashMap;

use anyhow::Result;
use quick_xml::events::{BytesStart, Event};

use crate::read::workbook::format::{Condition, Section};
use crate::read::workbook::xml::attribute;
use crate::read::workbook::{NumberFormat, Unit};

/// A longer chain of parent styles is taken for a cycle.
const MOST_PARENTS: usize = 32;

#[derive(Default)]
pub struct Styles {
    of_cells: HashMap<String, CellStyle>,
    of_numbers: HashMap<String, NumberStyle>,
    /// The number style that is being parsed, with its name.
    open: Option<(String, NumberStyle)>,
}

struct CellStyle {
    parent: Option<String>,
    number_style: Option<String>,
}

/// One section of a number format. `others` names the styles of the other sections, with their conditions.
#[derive(Default)]
struct NumberStyle {
    is_percentage: bool,
    /// The text that is shown, with a 0 for the number.
    picture: String,
    others: Vec<(Condition, String)>,
}

impl Styles {
    pub fn take(&mut self, event: &Event) -> Result<()> {
        match (event, &mut self.open) {
            (Event::Start(element), None) => self.start(element)?,
            (Event::Start(element), Some((_, style))) => style.add(element)?,
            (Event::Text(text), Some((_, style))) => style.picture.push_str(text.as_ref()),
            (Event::End(element), Some(_)) if is_number_style(element.local_name().as_ref()) => {
                self.of_numbers.extend(self.open.take());
            }
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, element: &BytesStart) -> Result<()> {
        match element.local_name().as_ref() {
            "style" if attribute(element, "family")?.as_deref() == Some("table-cell") => {
                let style = CellStyle {
                    parent: attribute(element, "parent-style-name")?,
                    number_style: attribute(element, "data-style-name")?,
                };
                self.of_cells.extend(attribute(element, "name")?.map(|name| (name, style)));
            }
            kind if is_number_style(kind) => {
                let is_percentage = kind == "percentage-style";
                let style = NumberStyle { is_percentage, ..NumberStyle::default() };
                self.open = attribute(element, "name")?.map(|name| (name, style));
            }
            _ => {}
        }
        Ok(())
    }

    pub fn format(&self, cell_style: &str) -> Option<NumberFormat> {
        let line = std::iter::successors(self.of_cells.get(cell_style), |style| {
            self.of_cells.get(style.parent.as_ref()?)
        });
        let name = line.take(MOST_PARENTS).find_map(|style| style.number_style.as_ref())?;
        let style = self.of_numbers.get(name)?;
        let others = style.others.iter().map(|(condition, name)| Section {
            condition: Some(*condition),
            unit: self.of_numbers.get(name).and_then(NumberStyle::unit),
        });
        let last = Section { condition: None, unit: style.unit() };
        Some(NumberFormat(others.chain([last]).collect()))
    }
}

impl NumberStyle {
    fn add(&mut self, element: &BytesStart) -> Result<()> {
        match element.local_name().as_ref() {
            "number" | "scientific-number" | "fraction" => self.picture.push('0'),
            "map" => {
                let condition = attribute(element, "condition")?
                    .and_then(|text| Condition::parse(text.trim().strip_prefix("value()")?));
                self.others.extend(condition.zip(attribute(element, "apply-style-name")?));
            }
            _ => {}
        }
        Ok(())
    }

    fn unit(&self) -> Option<Unit> {
        if self.is_percentage { Some(Unit::Percentage) } else { Unit::written_in(&self.picture) }
    }
}

fn is_number_style(element: &str) -> bool {
    ["number-style", "percentage-style", "currency-style", "text-style"].contains(&element)
}
