//! Number formats, formulas, merged cells and hidden rows, in each kind of workbook.

use std::io::{Cursor, Read, Write};

use rust_xlsxwriter::{ConditionalFormatFormula, Format, Formula, Workbook, Worksheet};
use serde_json::Value;

use crate::support::*;
use crate::workbooks::{BOOK, archive, price_book};

const HEADER: [&str; 5] = ["id", "vol", "rate", "dividend_yield", "strike"];
const ROW: [f64; 5] = [1.0, 0.2, 0.05, 0.03, 105.0];
const REST: &str = "--set model=black_scholes --set spot=100 --set product=european \
    --set right=call --set maturity=1";

fn run(name: &str, contents: impl AsRef<[u8]>) -> Finished {
    price_book(name, contents, REST)
}

/// The results of these rows in CSV.
fn expected(rows: &str) -> Vec<Value> {
    let finished = run("book.csv", format!("{}\n{rows}", HEADER.join(",")));
    assert_eq!(finished.status, 0, "{}", finished.out);
    finished.results()
}

fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "{words:?} is not in {text:?}");
}

/// The results of a header and one row, once they are changed.
fn xlsx(change: impl FnOnce(&mut Worksheet)) -> Finished {
    let mut workbook = Workbook::new();
    change(workbook.add_worksheet().write_row(0, 0, HEADER).unwrap().write_row(1, 0, ROW).unwrap());
    run("book.xlsx", workbook.save_to_buffer().unwrap())
}

fn merge(sheet: &mut Worksheet, [top, bottom]: [u32; 2], [left, right]: [u16; 2], number: f64) {
    sheet.merge_range(top, left, bottom, right, "", &Format::new()).unwrap();
    sheet.write(top, left, number).unwrap();
}

#[test]
fn xlsx_numbers_have_the_unit_that_they_are_shown_in() {
    for (code, number, strike) in [
        ("[>5]0.00;0%", 1.05, "105%"),
        ("[Blue][<5]0%;0.00", 105.0, "105"),
        ("[>40000]d-mmm;0%", 1.05, "105%"),
        ("#,##0.00 \"GBP\"", 105.0, "105"),
        ("0\"% of spot\"", 105.0, "105%"),
    ] {
        let format = Format::new().set_num_format(code);
        let finished = xlsx(|sheet| _ = sheet.write_with_format(1, 4, number, &format).unwrap());
        assert_eq!(finished.results(), expected(&format!("1,0.2,0.05,0.03,{strike}")), "{code}");
    }
}

#[test]
fn xlsx_conditional_formatting_with_a_unit_is_pointed_out() {
    let finished = xlsx(|sheet| {
        for (column, code) in [(3, "0.00"), (4, "0%")] {
            let rule = ConditionalFormatFormula::new().set_rule("=TRUE");
            let rule = rule.set_format(Format::new().set_num_format(code));
            sheet.add_conditional_format(1, column, 8, column, &rule).unwrap();
        }
    });
    assert_says(&finished.err, "can show % or bp in E2:E9\n");
}

#[test]
fn xlsx_placeholders_do_not_pass_for_the_values_of_formulas() {
    let with = |formula: Formula| xlsx(|sheet| _ = sheet.write(1, 3, formula).unwrap());
    let formula = Formula::new("=0.015*2");
    let array = xlsx(|sheet| _ = sheet.write_array_formula(1, 2, 1, 3, "{=B2:C2}").unwrap());
    for (finished, cells) in [(with(formula.clone()), "in D2;"), (array, "in C2, D2;")] {
        assert_says(finished.results()[0]["error"].as_str().unwrap(), "no saved value");
        assert_says(&finished.err, cells);
    }
    let given = with(formula.set_result("0.03"));
    assert_eq!(given.results(), expected("1,0.2,0.05,0.03,105"));
    assert_says(&given.err, "may be out of date");
}

#[test]
fn xlsx_zero_is_a_formulas_value_once_a_spreadsheet_has_saved_it() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, HEADER).unwrap();
    sheet.write_row(1, 0, ROW).unwrap().write_formula(1, 3, "=1-1").unwrap();
    let mut file = zip::ZipArchive::new(Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
    let parts = Vec::from_iter((0..file.len()).map(|index| {
        let part = file.by_index(index).unwrap();
        let name = part.name().unwrap().to_string();
        (name, std::io::read_to_string(part).unwrap().replace("fullCalcOnLoad=\"1\"", ""))
    }));
    let parts = Vec::from_iter(parts.iter().map(|(name, text)| (&name[..], text.as_bytes())));
    let finished = run("book.xlsx", archive(&parts));
    assert_eq!(finished.results(), expected("1,0.2,0.05,0,105"));
    assert!(!finished.err.contains("formula"), "{}", finished.err);
}

#[test]
fn xlsx_merged_cells_serve_each_row_and_header_and_add_no_trade() {
    let finished = xlsx(|sheet| {
        sheet.write_row(2, 0, [2.0, 0.3]).unwrap().write(2, 4, 95).unwrap();
        merge(sheet, [1, 4], [2, 3], 0.04);
        merge(sheet, [2, 2], [4, 5], 95.0);
        sheet.set_row_hidden(2).unwrap().set_row_hidden(9).unwrap();
    });
    assert_eq!(finished.results(), expected("1,0.2,0.04,0.04,105\n2,0.3,0.04,0.04,95"));
    assert_says(&finished.err, "sheet \"Sheet1\": hidden rows are read too: 3\n");
}

const ODS_STYLES: &str = r#"<office:document-styles>
<number:percentage-style style:name="scaled"><number:number/><number:text>%</number:text></number:percentage-style>
<number:number-style style:name="plain"><number:number/></number:number-style>
<number:number-style style:name="N1"><number:text>-</number:text>
  <style:map style:condition="value()&gt;0" style:apply-style-name="scaled"/></number:number-style>
<number:percentage-style style:name="N2"><number:number/><number:text>%</number:text>
  <style:map style:condition="value()&gt;5" style:apply-style-name="plain"/></number:percentage-style>
<number:number-style style:name="N3"><number:number/><number:text> GBP</number:text></number:number-style>
<number:number-style style:name="N4"><number:number/><number:text>%</number:text></number:number-style>
<style:style style:name="dash" style:family="table-cell" style:data-style-name="N1"/>
<style:style style:name="heir" style:family="table-cell" style:parent-style-name="dash"/>
<style:style style:name="either" style:family="table-cell" style:data-style-name="N2"/>
<style:style style:name="pounds" style:family="table-cell" style:data-style-name="N3"/>
<style:style style:name="quoted" style:family="table-cell" style:data-style-name="N4"/>
</office:document-styles>"#;

/// The results of these rows under the header. The column `vol` has the style `heir`.
fn ods(rows: &[(&str, [String; 5])]) -> Finished {
    let text = |name| {
        format!(r#"<table:table-cell office:value-type="string" office:string-value="{name}"/>"#)
    };
    let row = |(attributes, cells): &(&str, [String; 5])| {
        format!("<table:table-row {attributes}>{}</table:table-row>", cells.concat())
    };
    let content = format!(
        r#"<office:document-content><table:table table:name="Trades"><table:table-column/>
        <table:table-column table:default-cell-style-name="heir"/>{}{}</table:table>
        </office:document-content>"#,
        row(&("", HEADER.map(text))),
        String::from_iter(rows.iter().map(row)),
    );
    let parts: [(&str, &[u8]); 4] = [
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("styles.xml", ODS_STYLES.as_bytes()),
        ("content.xml", content.as_bytes()),
    ];
    run("book.ods", archive(&parts))
}

fn cell(kind: &str, number: f64, attributes: &str, shown: &str) -> String {
    format!(
        r#"<table:table-cell office:value-type="{kind}" office:value="{number}" {attributes}><text:p>{shown}</text:p></table:table-cell>"#
    )
}

fn ods_row() -> [String; 5] {
    ROW.map(|number| cell("float", number, "", ""))
}

#[test]
fn ods_numbers_have_the_unit_that_they_are_shown_in() {
    for (column, kind, number, style, shown, row) in [
        (2, "float", 0.05, "dash", "5.0%", "1,20%,5%,0.03,105"),
        (2, "float", 0.004, "dash", "0%", "1,20%,0.4%,0.03,105"),
        (2, "float", 0.004, "quoted", "0%", "1,20%,0.004%,0.03,105"),
        (4, "float", 1.05, "heir", "", "1,20%,0.05,0.03,105%"),
        (4, "float", 1.05, "unknown", "105%", "1,20%,0.05,0.03,105%"),
        (4, "percentage", 1.05, "either", "105%", "1,20%,0.05,0.03,105%"),
        (4, "percentage", 105.0, "either", "105", "1,20%,0.05,0.03,105"),
        (4, "float", 105.0, "pounds", "105 GBP", "1,20%,0.05,0.03,105"),
    ] {
        let mut cells = ods_row();
        cells[1] = cell("float", 0.2, "", "20%");
        cells[column] = cell(kind, number, &format!(r#"table:style-name="{style}""#), shown);
        assert_eq!(ods(&[("", cells)]).results(), expected(row), "{number} as {style}");
    }
    let mut cells = ods_row();
    cells[1] = cell("float", 0.004, "", "0.4");
    assert_eq!(ods(&[("", cells)]).results(), expected("1,0.4%,0.05,0.03,105"));
}

#[test]
fn ods_merged_cells_hidden_rows_and_formulas_are_read_as_in_xlsx() {
    let [mut first, mut second, mut third, mut fourth] = [(); 4].map(|()| ods_row());
    first[3] = cell("float", 0.01, r#"table:number-rows-spanned="2""#, "");
    second[3] = second[3].replace("table-cell", "covered-table-cell");
    third[3] =
        r#"<table:table-cell table:formula="of:=T(1)"><text:p/></table:table-cell>"#.to_owned();
    fourth[3] = r#"<table:table-cell table:formula="of:=1/50"/>"#.to_owned();
    let hidden = r#"table:visibility="filter""#;
    let finished = ods(&[("", first), (hidden, second), ("", third), ("", fourth)]);
    let results = finished.results();
    assert_eq!(results[..3], expected("1,20%,.05,.01,105\n1,20%,.05,.01,105\n1,20%,.05,,105"));
    assert_says(results[3]["error"].as_str().unwrap(), "=1/50, a formula with no saved value");
    assert_says(&finished.err, "hidden rows are read too: 3\n");
    assert_says(&finished.err, "cover another value in D3,");
}

/// The results of `book.xls`, with these kinds and words of records at the end of its last sheet.
fn xls(records: &[(u16, &[u16])]) -> Finished {
    const END_OF_SHEET: [u8; 4] = [0x0a, 0, 0, 0];
    let bytes = include_bytes!("workbooks/book.xls").to_vec();
    let (mut file, mut stream) = (cfb::CompoundFile::open(Cursor::new(bytes)).unwrap(), Vec::new());
    file.open_stream("Workbook").unwrap().read_to_end(&mut stream).unwrap();
    let end = stream.windows(4).rposition(|bytes| bytes == END_OF_SHEET).unwrap();
    let words = records.iter().flat_map(|(kind, body)| {
        [*kind, 2 * body.len() as u16].into_iter().chain(body.iter().copied())
    });
    stream.splice(end..end, words.flat_map(u16::to_le_bytes));
    file.open_stream("Workbook").unwrap().write_all(&stream).unwrap();
    file.flush().unwrap();
    price_book("book.xls", file.into_inner().into_inner(), "")
}

#[test]
fn xls_merged_cells_hidden_rows_and_formulas_are_read_as_in_xlsx() {
    let (merged_rates, hidden_row) = ([1, 3, 4, 5, 5], [4, 0, 11, 255, 0, 0, 0x120, 15]);
    let finished = xls(&[(0x00e5, &merged_rates), (0x0208, &hidden_row)]);
    assert_eq!(finished.out, price_book("book.csv", BOOK.replace(",4%", ",25bp"), "").out);
    assert_says(&finished.err, "hidden rows are read too: 5\n");

    // The second row's rate becomes the formula =-0, saved as 0 or as empty text.
    let formula = |[first, last]: [u16; 2]| [4, 5, 15, first, 0, 0, last, 0, 0, 0, 4, 0x1e, 0x1300];
    let (zero, empty_text, uncalculated) =
        (formula([0, 0]), formula([3, 0xffff]), (0x5e, &[0][..]));
    for records in [&[(6, &empty_text[..])][..], &[uncalculated, (6, &zero)]] {
        assert_says(xls(records).results()[1]["error"].as_str().unwrap(), "no saved value");
    }
    assert_eq!(xls(&[(6, &zero)]).status, 0);
}
