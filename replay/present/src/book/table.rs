//! Columns of text, each as wide as its widest cell.

/// A line for each row, under `headings`. A heading that starts with `>` has its column set to the right. A column with
/// nothing in it is left out.
pub(crate) fn lines<const N: usize>(headings: [&str; N], rows: &[[String; N]]) -> Vec<String> {
    let titles = headings.map(|heading| heading.trim_start_matches('>').to_owned());
    let widths: [_; N] = std::array::from_fn(|column| {
        let widest = rows.iter().map(|row| row[column].chars().count()).max().filter(|&widest| widest > 0);
        widest.map(|widest| widest.max(titles[column].len()))
    });
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).zip(headings).filter_map(|((cell, width), heading)| {
            let width = width?;
            Some(if heading.starts_with('>') { format!("{cell:>width$}  ") } else { format!("{cell:<width$}  ") })
        });
        String::from_iter(cells).trim_end().to_owned()
    };
    [&titles].into_iter().chain(rows).map(line).collect()
}
