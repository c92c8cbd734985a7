//! The list of reports: each one's name, columns and readers.

mod clearing;
mod dr_members;
mod fees;
mod gtc;
mod invoices;
mod listings;
mod luld;
mod occ;
mod positions;
mod quoting;
mod settlement;
mod traded_against;

use std::fmt;

use crate::pass::Reporter;

/// Who may see a report's rows, beside the exchange.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Readership {
    Public,
    /// Those that each row names.
    Firms,
    Exchange,
}

macro_rules! reports {
    ($($variant:ident $name:literal $readership:ident $module:ident::$reporter:ident $about:literal,)*) => {
        /// A report. Each is CSV, but for [`Report::Occ`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Report {
            $(#[doc = $about] $variant,)*
        }

        impl Report {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// What commands and files call it.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// What it holds, in one line.
            pub const fn about(self) -> &'static str {
                match self { $(Self::$variant => $about,)* }
            }

            pub(crate) const fn readership(self) -> Readership {
                match self { $(Self::$variant => Readership::$readership,)* }
            }

            pub(crate) fn header(self) -> String {
                format!("{}\n", match self { $(Self::$variant => $module::$reporter::HEADER,)* })
            }

            pub(crate) fn reporter(self) -> Box<dyn Reporter> {
                match self { $(Self::$variant => Box::<$module::$reporter>::default(),)* }
            }
        }
    };
}

reports! {
    Clearing "clearing" Firms clearing::Clearing "Each part of each side of a trade, as it finally stands",
    Gtc "gtc" Firms gtc::Gtc "The GTC orders that rest at the end of each day, in priority",
    Fees "fees" Firms fees::Fees "Each fill, with its liquidity flag and its fees",
    Invoices "invoices" Firms invoices::Invoices "What each firm owes for each month",
    TradedAgainst "traded-against" Firms traded_against::TradedAgainst "Trades by how they were directed, with the NBBO and EBBO",
    Classes "classes" Public listings::Classes "The classes that are listed",
    Options "options" Public listings::Options "The series that are listed",
    Luld "luld" Public luld::Luld "Trading in Limit and Straddle States",
    Quoting "quoting" Firms quoting::Quoting "Each market maker's quotes against its obligation",
    DrMembers "dr-members" Firms dr_members::DrMembers "Who must join the disaster recovery test",
    Positions "positions" Firms positions::Positions "Each account's positions against the class's limit",
    Settlement "settlement" Public settlement::Settlement "Index options' cash amounts, and Settlement Reference Prices",
    Occ "occ" Exchange occ::Occ "Matched trades for OCC, as FIXML",
}

impl Report {
    /// The report of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|report| report.name().eq_ignore_ascii_case(name))
    }

    /// Whether a member may have it, or its own rows of it.
    pub fn is_for_members(self) -> bool {
        self.readership() != Readership::Exchange
    }

    /// Its name, with `.csv` or `.xml`.
    pub fn file_name(self) -> String {
        format!("{self}.{}", if self == Self::Occ { "xml" } else { "csv" })
    }

    pub(crate) fn footer(self) -> &'static str {
        if self == Self::Occ { occ::Occ::FOOTER } else { "" }
    }

    /// For one night's files, in which no month is judged.
    pub(crate) fn daily_reporter(self) -> Box<dyn Reporter> {
        if self == Self::Quoting { Box::new(quoting::Quoting::daily()) } else { self.reporter() }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
