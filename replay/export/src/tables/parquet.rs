//! Parquet, in types that DuckDB, pandas and Spark all read without a setting.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::column::writer::{ColumnWriter, get_column_writer};
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::parser::parse_message_type;

use super::batch::{Batch, Cell, Column, Kind};

/// A row group is held in memory, compressed, until it is whole.
const GROUP_ROWS: usize = 512 * 1024;

pub(super) fn encode(file: File, columns: &[Column], batches: Receiver<Batch>) -> io::Result<()> {
    write_file(file, columns, batches).map_err(|error| match error {
        ParquetError::External(cause) => io::Error::other(cause),
        other => other.into(),
    })
}

fn write_file(file: File, columns: &[Column], batches: Receiver<Batch>) -> Result<()> {
    let schema = parse_message_type(&format!("message table {{ {} }}", String::from_iter(columns.iter().map(field))))?;
    let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties(columns)))?;
    let mut batches = batches.into_iter().peekable();
    while batches.peek().is_some() {
        write_group(&mut writer, columns, batches.by_ref().take(GROUP_ROWS / Batch::ROWS))?;
    }
    writer.close().map(drop)
}

fn field(&Column { name, kind }: &Column) -> String {
    match kind {
        Kind::Integer => format!("optional int64 {name};"),
        // Ten digits hold every `Price`, even one that was rejected as too high.
        Kind::Price => format!("optional int64 {name} (DECIMAL(10,4));"),
        Kind::Money => format!("optional int64 {name} (DECIMAL(18,4));"),
        Kind::Date => format!("optional int32 {name} (DATE);"),
        // Spark refuses a whole file for one column of NANOS, so nanoseconds have a plain column beside this.
        Kind::Time => format!("optional int64 {name} (TIMESTAMP(MICROS,true));"),
        Kind::Text => format!("optional binary {name} (STRING);"),
    }
}

/// Rows are in time order, so the least and greatest text of a group would rule nothing out. Page indexes are left out
/// because they stay in memory until the file ends.
fn properties(columns: &[Column]) -> WriterProperties {
    let common = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true);
    let numeric = columns.iter().filter(|column| column.kind != Kind::Text);
    numeric
        .fold(common, |all, column| all.set_column_statistics_enabled(column.name.into(), EnabledStatistics::Chunk))
        .build()
}

/// A file takes one column after another, so each is first encoded into a buffer of its own.
fn write_group(
    writer: &mut SerializedFileWriter<File>,
    columns: &[Column],
    batches: impl Iterator<Item = Batch>,
) -> Result<()> {
    let mut buffers = Vec::from_iter(columns.iter().map(|_| TrackedWrite::new(Vec::new())));
    let mut encoders =
        Vec::from_iter(buffers.iter_mut().zip(writer.schema_descr().columns()).map(|(buffer, column)| {
            get_column_writer(column.clone(), writer.properties().clone(), Box::new(SerializedPageWriter::new(buffer)))
        }));
    let mut values = Values::default();
    for Batch { cells, text } in batches {
        let text = Bytes::from(text);
        for (at, encoder) in encoders.iter_mut().enumerate() {
            values.gather(cells[at..].iter().step_by(columns.len()), &text);
            values.write(columns[at].kind, encoder)?;
        }
    }
    let closed = encoders.into_iter().map(ColumnWriter::close).collect::<Result<Vec<_>>>()?;
    let mut group = writer.next_row_group()?;
    for (buffer, closed) in buffers.into_iter().zip(closed) {
        group.append_column(&Bytes::from(buffer.into_inner()?), closed)?;
    }
    group.close().map(drop)
}

/// One column of one batch.
#[derive(Default)]
struct Values {
    /// For each row, 1 if it has a value.
    levels: Vec<i16>,
    numbers: Vec<i64>,
    texts: Vec<ByteArray>,
}

impl Values {
    fn gather<'a>(&mut self, cells: impl Iterator<Item = &'a Cell>, text: &Bytes) {
        self.levels.clear();
        self.numbers.clear();
        self.texts.clear();
        self.levels.extend(cells.map(|cell| {
            match *cell {
                Cell::Null => return 0,
                Cell::Number(number) => self.numbers.push(number),
                Cell::Word(word) => self.texts.push(Bytes::from_static(word.as_bytes()).into()),
                Cell::Text(start, end) => self.texts.push(text.slice(start..end).into()),
            }
            1
        }));
    }

    fn write(&mut self, kind: Kind, encoder: &mut ColumnWriter<'_>) -> Result<usize> {
        let levels = Some(&self.levels[..]);
        if kind == Kind::Time {
            self.numbers.iter_mut().for_each(|time| *time /= 1_000);
        }
        match encoder {
            ColumnWriter::Int64ColumnWriter(encoder) => encoder.write_batch(&self.numbers, levels, None),
            ColumnWriter::ByteArrayColumnWriter(encoder) => encoder.write_batch(&self.texts, levels, None),
            ColumnWriter::Int32ColumnWriter(encoder) => {
                encoder.write_batch(&Vec::from_iter(self.numbers.iter().map(|&days| days as i32)), levels, None)
            }
            _ => unreachable!("the schema has no other type"),
        }
    }
}
