//! A firm's reports, as `beryl report --member` prints them.

use std::fs::File;
use std::io::{self, Seek, Write};

use beryl_report::{Days, Error, Report};
use beryl_schemas::{Date, Name};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::whose;
use crate::api::route::{Call, Download, Nothing, Text, given};
use crate::problem::{Kind, Problem};

const MAX_DAYS: u16 = 31;
const MAX_BYTES: u64 = 256 << 20;

#[derive(Serialize, JsonSchema)]
pub(in crate::api) struct Reports {
    reports: Vec<Offered>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Report")]
struct Offered {
    name: &'static str,
    about: &'static str,
}

/// `traded-against` tells a firm when it has traded with the market maker that it directed its order to.
fn is_offered(report: Report) -> bool {
    report.is_for_members() && report != Report::TradedAgainst
}

pub(in crate::api) fn list(_: &Call<'_>, _: Nothing) -> Result<Reports, Problem> {
    let offered = Report::ALL.iter().filter(|report| is_offered(**report));
    Ok(Reports { reports: offered.map(|report| Offered { name: report.name(), about: report.about() }).collect() })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(in crate::api) struct Order {
    /// One of `/api/portal/reports`.
    name: String,
    /// Operators and regulators name the firm. A member's is its own.
    firm: Option<Text<Name>>,
    /// The first trade date. The default is `to`. A report spans at most 31 days, and 256 MiB.
    from: Option<Text<Date>>,
    /// The last. The default is the latest.
    to: Option<Text<Date>>,
}

pub(in crate::api) fn download(call: &Call<'_>, order: Order) -> Result<Download, Problem> {
    let firm = whose(call, order.firm)?;
    let report = Report::named(&order.name).filter(|&report| is_offered(report));
    let report = report.ok_or_else(|| Kind::NotFound.because("name: it is not one of /api/portal/reports"))?;
    let to = given(order.to).unwrap_or(call.shared.days.find(None)?.0);
    let from = given(order.from).unwrap_or(to);
    let cause = format_args!("from: it must be on or before {to}, and within {MAX_DAYS} days of that");
    Kind::Invalid.unless(to.0.checked_sub(from.0).is_some_and(|days| days < MAX_DAYS), cause)?;
    let days = Days::open(&[&call.shared.days.journal], from..=to).map_err(problem)?;
    // A report would take a name that is no firm's for an MPID, and give that one's firm.
    Kind::NotFound
        .unless(days.has_firm(firm).map_err(problem)?, format_args!("there is no firm {firm} on those days"))?;
    // It is written whole first, so that a failure is never taken for a short report.
    let mut spool = Bounded { file: tempfile::tempfile()?, room_bytes: MAX_BYTES };
    beryl_report::report(report, &days, Some(firm), &mut spool, |_| ()).map_err(problem)?;
    spool.file.rewind()?;
    let name = if from == to { format!("{report}-{to}.csv") } else { format!("{report}-{from}-{to}.csv") };
    Ok(Download { name, file: spool.file })
}

fn problem(error: Error) -> Problem {
    match &error {
        Error::NoDays => Kind::NotFound,
        Error::Output(cause) if cause.kind() == io::ErrorKind::FileTooLarge => Kind::TooLarge,
        _ => Kind::Failed,
    }
    .because(error)
}

struct Bounded {
    file: File,
    room_bytes: u64,
}

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let full = || {
            io::Error::new(
                io::ErrorKind::FileTooLarge,
                format!("it is over {} MiB: ask for fewer days", MAX_BYTES >> 20),
            )
        };
        self.room_bytes = self.room_bytes.checked_sub(bytes.len() as u64).ok_or_else(full)?;
        self.file.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
