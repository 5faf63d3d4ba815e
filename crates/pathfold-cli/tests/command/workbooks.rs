//! A workbook gives what the same book gives in CSV.

use std::io::{Cursor, Write};

use rust_xlsxwriter::{Format, Workbook};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::support::*;

const FLAGS: &str = "--valuation-date 2026-12-18 --paths 1k --keep-rest --format jsonl";
/// `tools/make_workbooks.py` writes this book as `.xls` and `.ods`.
pub const BOOK: &str = "\
id,model,product,spot,vol,rate,future,right,strike,maturity,traded
7,black_scholes,european,1250.125,25%,25bp,true,Call,105%,2027-03-18,2026-12-01
b,black_scholes,european,100,0.3,4%,false,P,1.125,2027-03-18T16:30:00,12.5%
";

pub fn price_book(name: &str, contents: impl AsRef<[u8]>, flags: &str) -> Finished {
    Desk::with(name, contents).run(&format!("price {name} {FLAGS} {flags}"))
}

/// The book on a second sheet, with its numbers in these formats: plain, percentage and date.
fn xlsx([plain, percentage, date]: [&str; 3]) -> Workbook {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("Notes").unwrap().write(0, 0, "Read me").unwrap();
    let sheet = workbook.add_worksheet().set_name("Trades").unwrap();
    sheet.write(0, 1, "Options desk").unwrap();
    for (row, line) in (2..).zip(BOOK.lines()) {
        for (column, text) in (1..).zip(line.split(',')) {
            let (number, format) = match text {
                "25%" => (0.25, percentage),
                "105%" => (1.05, percentage),
                "12.5%" => (0.125, percentage),
                "4%" => (4.0, "0.0\"%\""),
                "25bp" => (25.0, "0\" bp\""),
                "2026-12-01" => (46357.0, "d-mmm"),
                "2027-03-18" => (46464.0, date),
                "2027-03-18T16:30:00" => (46464.6875, date),
                _ => (text.parse().unwrap_or(f64::NAN), plain),
            };
            match text.parse::<bool>() {
                Ok(switch) => sheet.write(row, column, switch),
                _ if number.is_nan() => sheet.write(row, column, text),
                _ => sheet.write_with_format(
                    row,
                    column,
                    number,
                    &Format::new().set_num_format(format),
                ),
            }
            .unwrap();
        }
    }
    workbook
}

fn saved(mut workbook: Workbook) -> Vec<u8> {
    workbook.save_to_buffer().unwrap()
}

#[test]
fn every_kind_of_workbook_and_of_cell_gives_the_same_results() {
    let expected = price_book("book.csv", BOOK, "");
    assert_eq!((expected.status, expected.results().len()), (0, 2), "{}", expected.out);
    for (name, bytes) in [
        ("book.xlsx", saved(xlsx(["General", "0%", "yyyy-mm-dd"]))),
        ("book.xlsx", saved(xlsx(["#,##0", "0.00%", "m/d/yy h:mm AM/PM"]))),
        ("book.xlsx", saved(xlsx(["[$€-407] #,##0.00;[Red](0)", "0.0 %;-0.0 %", "General"]))),
        ("misnamed.csv", saved(xlsx(["0.00E+00", "0%", "mmm-yy"]))),
        ("book.xls", include_bytes!("workbooks/book.xls").into()),
        ("book.ods", include_bytes!("workbooks/book.ods").into()),
    ] {
        let finished = price_book(name, bytes, "");
        assert_eq!(finished.out, expected.out, "{name}: {}", finished.err);
    }
}

#[test]
fn a_sheet_is_chosen_by_name_or_number() {
    let mut workbook = xlsx(["General", "0%", "General"]);
    let other = workbook.add_worksheet().set_name("Old").unwrap();
    other.write_row(0, 0, ["model", "product"]).unwrap();
    let bytes = saved(workbook);
    let first = price_book("book.xlsx", &bytes, "");
    assert!(first.results().len() == 2 && first.err.contains("not \"Old\""), "{}", first.err);
    for (sheet, status, rows) in [("trades", 0, 2), ("2", 0, 2), ("Old", 2, 0)] {
        let finished = price_book("book.xlsx", &bytes, &format!("--sheet {sheet}"));
        assert_eq!((finished.status, finished.results().len()), (status, rows), "{sheet}");
    }
    assert!(
        price_book("book.xlsx", &bytes, "--sheet 4").err.contains("\"Notes\", \"Trades\", \"Old\"")
    );
    assert_eq!(price_book("book.csv", BOOK, "--sheet 1").status, 2);
}

pub fn archive(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in parts {
        writer.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        writer.write_all(contents).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn a_formula_that_was_never_worked_out_is_not_an_empty_cell() {
    let mut workbook = xlsx(["General", "0%", "General"]);
    let sheet = workbook.worksheet_from_index(1).unwrap();
    sheet.write(2, 12, "dividend_yield").unwrap().write_formula(3, 12, "=1/50").unwrap();
    sheet.set_formula_result(3, 12, "0.02");
    let mut original = zip::ZipArchive::new(Cursor::new(saved(workbook))).unwrap();
    let parts = Vec::from_iter((0..original.len()).map(|index| {
        let part = original.by_index(index).unwrap();
        (
            part.name().unwrap().to_string(),
            std::io::read_to_string(part).unwrap().replace("<v>0.02</v>", ""),
        )
    }));
    let bytes =
        archive(&Vec::from_iter(parts.iter().map(|(name, text)| (name.as_str(), text.as_bytes()))));
    let out = price_book("book.xlsx", bytes, "").out;
    assert!(out.contains("model.dividend_yield") && out.contains("no saved value"), "{out}");
}

#[test]
fn what_is_too_large_or_is_no_workbook_is_refused() {
    let vast = br#"<table:table><table:table-row table:number-rows-repeated="1000000">
        <table:table-cell table:number-columns-repeated="90" office:value-type="float" office:value="1"/>
        </table:table-row></table:table>"#;
    for (bytes, words) in [
        (archive(&[("xl/sharedStrings.xml", &vec![0; 257 << 20])]), "at most 256 MiB"),
        (archive(&[("content.xml", vast)]), "at most 5000000 cells"),
        (archive(&[("book.csv", BOOK.as_bytes())]), "cannot be read as a workbook"),
        (include_bytes!("workbooks/book.xls")[..2000].into(), "cannot be read as a workbook"),
    ] {
        let finished = price_book("book.xlsx", bytes, "");
        assert!(finished.status == 2 && finished.err.contains(words), "{}", finished.err);
    }
}
