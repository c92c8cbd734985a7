//! CSV (RFC 4180), in which text stays text for a spreadsheet and for readers that guess a column's type.

use std::fmt::Write;
use std::fs::File;
use std::io;
use std::sync::mpsc::Receiver;

use beryl_schemas::{Date, Money, Price};
use csv::{ByteRecord, WriterBuilder};

use super::batch::{Batch, Cell, Column, Kind};

const BUFFER_BYTES: usize = 256 * 1024;

/// What some reader takes for a truth value, a number or a missing value.
const SPECIAL_WORDS: [&str; 13] =
    ["t", "f", "true", "false", "yes", "no", "na", "n/a", "nan", "null", "none", "inf", "infinity"];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

pub(super) fn encode(file: File, columns: &[Column], batches: Receiver<Batch>) -> io::Result<()> {
    // A field that holds the comment character is quoted, so no reader guesses that the apostrophe is the quote.
    let mut writer = WriterBuilder::new().comment(Some(b'\'')).buffer_capacity(BUFFER_BYTES).from_writer(file);
    writer.write_record(columns.iter().map(|column| column.name))?;
    let (mut record, mut fields) = (ByteRecord::new(), Vec::from_iter(columns.iter().map(|_| Field::default())));
    for Batch { cells, text } in batches {
        for row in cells.chunks(columns.len()) {
            record.clear();
            for ((&cell, column), field) in row.iter().zip(columns).zip(&mut fields) {
                record.push_field(match cell {
                    Cell::Null => b"",
                    Cell::Number(number) => field.number(column.kind, number),
                    Cell::Word(word) => field.text(word),
                    Cell::Text(start, end) => field.text(&text[start..end]),
                });
            }
            writer.write_byte_record(&record)?;
        }
    }
    writer.flush()
}

/// A column's last value, which the next row mostly repeats.
#[derive(Default)]
struct Field {
    number: Option<i64>,
    written: String,
}

impl Field {
    fn number(&mut self, kind: Kind, number: i64) -> &[u8] {
        if self.number.replace(number) != Some(number) {
            let out = &mut self.written;
            out.clear();
            _ = match kind {
                Kind::Price => write!(out, "{}", Price::from_units(number as i32)),
                Kind::Money => write!(out, "{}", Money(number)),
                Kind::Date => write!(out, "{}", Date(number as u16)),
                Kind::Time => {
                    write!(out, "{:.9}", jiff::Timestamp::from_nanosecond(number.into()).expect("64 bits are in range"))
                }
                Kind::Integer | Kind::Text => out.write_str(itoa::Buffer::new().format(number)),
            };
        }
        self.written.as_bytes()
    }

    fn text<'a>(&'a mut self, text: &'a str) -> &'a [u8] {
        let is_guarded = could_be_misread(text);
        if !is_guarded && !text.bytes().any(|byte| byte == b';') {
            return text.as_bytes();
        }
        // Where a spreadsheet splits at semicolons, what follows one would start a cell, quoted or not.
        self.written.clear();
        self.written.extend([if is_guarded { "'" } else { "" }, &text.replace(';', r"\x3b")]);
        self.written.as_bytes()
    }
}

/// No formula, number or time starts with a letter. Of what does, only dates and a few words are not read as text.
fn could_be_misread(text: &str) -> bool {
    if !text.starts_with(char::is_alphabetic) {
        return true;
    }
    let (letters, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    let starts = |month: &&str| month.get(..letters.len()).is_some_and(|start| start.eq_ignore_ascii_case(letters));
    let is_date = letters.len() >= 3
        && !rest.is_empty()
        && rest.bytes().all(|byte| !byte.is_ascii_alphabetic())
        && MONTHS.iter().any(starts);
    is_date || SPECIAL_WORDS.iter().any(|word| word.eq_ignore_ascii_case(text.trim_end()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_that_could_be_misread_gets_an_apostrophe() {
        let written = |text| String::from_utf8(Field::default().text(text).to_vec()).unwrap();
        for text in ["B1", "EEM1", "market", "MARKET1", "MAR", "MA1", "Nancy", "é", "A=1", "XYZ   270820C00050000"] {
            assert_eq!(written(text), text);
        }
        let formulas = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\u{ff1d}1", "'", ""];
        let values =
            ["00123", "1E5", "1-7", "9:30", "$5", "(5)", "MAR1", "Sept-27", "may 5", "TRUE", "F", "N/A", "NaN"];
        for text in formulas.into_iter().chain(values) {
            assert_eq!(written(text), format!("'{text}"));
        }
        assert_eq!(written("A;=1+1"), r"A\x3b=1+1");
    }
}
