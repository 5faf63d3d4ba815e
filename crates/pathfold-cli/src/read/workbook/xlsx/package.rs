//! What an `.xlsx` file's parts say that calamine does not pass on.

use std::collections::{HashMap, HashSet};
use std::io::Read;

use anyhow::{Context, Result};
use calamine::Dimensions;
use quick_xml::events::BytesStart;
use zip::ZipArchive;

use crate::read::workbook::markup::{Markup, Place, some_of};
use crate::read::workbook::xml::{attribute, each_element, switch};
use crate::read::workbook::{Bytes, NumberFormat};

pub struct Package {
    parts: Parts,
    /// Each sheet's path in the archive, by the sheet's name.
    sheet_paths: HashMap<String, String>,
    /// The numbers of the styles that conditional formatting can apply, and that have a unit.
    rule_styles_with_unit: HashSet<usize>,
    /// Whether the program that wrote the file left its formulas for a spreadsheet to calculate.
    pub is_stale: bool,
}

impl Package {
    pub fn open(archive: ZipArchive<Bytes>) -> Result<Self> {
        let mut parts = Parts::new(archive)?;
        let path = target_of(&parts.links("")?, "/officeDocument")
            .unwrap_or_else(|| "xl/workbook.xml".to_owned());
        let links = parts.links(&path)?;
        let (mut sheet_paths, mut is_stale) = (HashMap::new(), false);
        each_element(parts.open(&path)?, |name, element| {
            match name {
                "sheet" => {
                    let link = attribute(element, "id")?.and_then(|id| links.get(&id));
                    let path = link.map(|link| link.target.clone());
                    sheet_paths.extend(attribute(element, "name")?.zip(path));
                }
                "calcPr" => is_stale = leaves_formulas_undone(element)?,
                _ => {}
            }
            Ok(())
        })?;
        let styles = target_of(&links, "/styles").and_then(|path| parts.open(&path).ok());
        let rule_styles_with_unit = styles.map(rule_styles_with_unit).transpose()?;
        let rule_styles_with_unit = rule_styles_with_unit.unwrap_or_default();
        Ok(Self { parts, sheet_paths, rule_styles_with_unit, is_stale })
    }

    pub fn markup(&mut self, sheet: &str) -> Result<Markup> {
        let path = self.sheet_paths.get(sheet).context("is missing from the file")?;
        let (mut markup, mut row) = (Markup::default(), 0_u32);
        let (mut ruled_cells, mut ruled_with_unit) = (None, Vec::new());
        each_element(self.parts.open(path)?, |name, element| {
            match name {
                "row" => {
                    let number = attribute(element, "r")?;
                    row = number.map_or(Ok(row.saturating_add(1)), |number| number.parse())?;
                    if switch(element, "hidden")? == Some(true) {
                        markup.hidden_rows.push(row.saturating_sub(1)..row);
                    }
                }
                "mergeCell" => {
                    let cells = attribute(element, "ref")?.unwrap_or_default();
                    let fault = || format!("the merged cells {cells:?} are no range");
                    markup.merged.push(area(&cells).with_context(fault)?);
                }
                "conditionalFormatting" => ruled_cells = attribute(element, "sqref")?,
                "cfRule" => {
                    let style = attribute(element, "dxfId")?.and_then(|id| id.parse().ok());
                    if style.is_some_and(|style| self.rule_styles_with_unit.contains(&style)) {
                        ruled_with_unit.extend(ruled_cells.take());
                    }
                }
                _ => {}
            }
            Ok(())
        })?;
        if !ruled_with_unit.is_empty() {
            markup.notes.push(format!(
                "conditional formatting is not applied, though it can show % or bp in {}",
                some_of(ruled_with_unit.into_iter())
            ));
        }
        Ok(markup)
    }
}

fn leaves_formulas_undone(settings: &BytesStart) -> Result<bool> {
    // In manual mode XlsxWriter leaves out `fullCalcOnLoad`, but it always gives this version.
    let is_manual_xlsxwriter = attribute(settings, "calcId")?.as_deref() == Some("124519")
        && switch(settings, "calcOnSave")? == Some(false);
    Ok(is_manual_xlsxwriter || switch(settings, "fullCalcOnLoad")? == Some(true))
}

fn rule_styles_with_unit(styles: impl Read) -> Result<HashSet<usize>> {
    let (mut found, mut current) = (HashSet::new(), None);
    each_element(styles, |name, element| {
        match name {
            "dxf" => current = Some(current.map_or(0, |last| last + 1)),
            "numFmt" => {
                let number = attribute(element, "numFmtId")?.and_then(|id| id.parse().ok());
                let code = attribute(element, "formatCode")?.unwrap_or_default();
                let format = NumberFormat::of_excel(number.unwrap_or(0), &code);
                found.extend(current.filter(|_| format.has_unit()));
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(found)
}

/// Parses a range of cells such as `E2:E4`.
fn area(cells: &str) -> Option<Dimensions> {
    let cells = cells.replace('$', "");
    let (start, end) = cells.split_once(':').unwrap_or((&cells, &cells));
    Some(Dimensions { start: place(start)?, end: place(end)? })
}

fn place(name: &str) -> Option<Place> {
    let (letters, row) = name.split_at(name.find(|c: char| !c.is_ascii_alphabetic())?);
    let column = letters.chars().try_fold(0_u32, |column, letter| {
        column.checked_mul(26)?.checked_add(letter.to_digit(36)? - 9)
    })?;
    Some((row.parse::<u32>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}

/// One part's reference to another.
struct Link {
    kind: String,
    target: String,
}

fn target_of(links: &HashMap<String, Link>, kind: &str) -> Option<String> {
    links.values().find(|link| link.kind.ends_with(kind)).map(|link| link.target.clone())
}

struct Parts {
    archive: ZipArchive<Bytes>,
    indices: HashMap<String, usize>,
}

impl Parts {
    fn new(mut archive: ZipArchive<Bytes>) -> Result<Self> {
        let mut indices = HashMap::new();
        for index in 0..archive.len() {
            indices.insert(plain_path(&archive.by_index_raw(index)?.name()?), index);
        }
        Ok(Self { archive, indices })
    }

    fn open(&mut self, path: &str) -> Result<impl Read + use<'_>> {
        let index = self.indices.get(&plain_path(path));
        Ok(self.archive.by_index(*index.with_context(|| format!("has no part {path:?}"))?)?)
    }

    /// The links from the part at `path`, or from the whole file if the path is empty, by id.
    fn links(&mut self, path: &str) -> Result<HashMap<String, Link>> {
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        let mut links = HashMap::new();
        let Ok(list) = self.open(&format!("{folder}/_rels/{name}.rels")) else { return Ok(links) };
        each_element(list, |_, element| {
            let kind = attribute(element, "Type")?.unwrap_or_default();
            if let Some((id, target)) = attribute(element, "Id")?.zip(attribute(element, "Target")?)
            {
                let base = if target.starts_with('/') { "" } else { folder };
                links.insert(id, Link { kind, target: plain_path(&format!("{base}/{target}")) });
            }
            Ok(())
        })?;
        Ok(links)
    }
}

/// Normalises a part's path, as writers differ in letter case and in their use of `/` or `\`.
fn plain_path(path: &str) -> String {
    let mut steps = Vec::new();
    for step in path.split(['/', '\\']) {
        match step {
            "" | "." => {}
            ".." => drop(steps.pop()),
            _ => steps.push(step),
        }
    }
    steps.join("/").to_lowercase()
}
