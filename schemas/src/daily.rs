//! The commands that shape a trading day, and tie it to those before and after it.

use std::fmt;
use std::str::FromStr;

use borsh::{BorshDeserialize, BorshSerialize};
use rkyv::{Archive, Deserialize, Serialize};

use crate::table::commands;
use crate::text::TextError;
use crate::text::number::parse_whole;
use crate::{Account, ClassId, ClearingNumber, Date, GroupId, Hours, MemberId, Name, Price, Settlement};

/// A stock split: so many new shares for so many old.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
pub struct StockSplit {
    /// The shares after it.
    pub new: u16,
    /// The shares before it.
    pub old: u16,
}

impl fmt::Display for StockSplit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.new, self.old)
    }
}

impl FromStr for StockSplit {
    type Err = TextError;

    fn from_str(word: &str) -> Result<Self, TextError> {
        let (new, old) = word.split_once(['/', ':']).ok_or_else(|| TextError::about(word, "is not NEW/OLD"))?;
        Ok(Self { new: parse_whole(new, "a number of shares")?, old: parse_whole(old, "a number of shares")? })
    }
}

commands! {
    /// A command about the trading day, its listings or its clearing members.
    Daily;

    /// Names the trading day before this one, so that the days form a chain.
    46 "follows" Follows {
        /// That day.
        day: Date,
        /// Its final digest.
        digest: [u8; 16],
        ;
    }
    /// Declares a date to be other than the holidays' rules make it.
    47 "calendar" Declaration {
        /// Today, or later. An earlier one only bears on deadlines.
        date: Date,
        /// What kind of day it is.
        hours: Hours,
        ;
    }
    /// Closes every class, and ends the day.
    48 "end-day" EndDay {
        ;
    }
    /// An index's value (Chapter XVIII).
    49 "index" IndexValue {
        /// The class whose underlying it is.
        class: ClassId,
        /// The value.
        value: Price,
        ;
        /// If it is an exercise settlement value, which of today's expiring series it settles.
        "settlement" settlement: Option<Settlement>,
    }
    /// Makes the first opening of a class's series of one expiry a settlement auction.
    50 "settlement-auction" SettlementAuction {
        /// The class of the constituent series.
        class: ClassId,
        /// Their expiry.
        expiry: Date,
        ;
        /// The day of the auction, unless that is today.
        "on" day: Option<Date>,
    }
    /// Adjusts the series of one root, from an ex-date. It takes the place of any earlier action for that root.
    51 "corporate-action" CorporateAction {
        /// Their class.
        class: ClassId,
        ;
        /// The ex-date, unless that is the next trading day.
        "on" ex_date: Option<Date>,
        /// Their root, unless that is the class's name.
        "of" old_root: Option<Name<6>>,
        /// The root of the adjusted series, if it changes.
        "root" root: Option<Name<6>>,
        /// Divides each strike.
        "split" split: Option<StockSplit>,
        /// A special dividend, which is first taken off each strike.
        "cash" cash: Option<Price>,
        /// Their multiplier, where the split does not give it.
        "multiplier" multiplier: Option<u32>,
        /// What one contract then delivers.
        "deliverable" deliverable: Option<Name>,
        /// There is to be no action after all.
        "withdrawn" is_withdrawn: bool,
    }
    /// Says what one contract of a root delivers, where that is not its multiplier in shares.
    52 "deliverable" Deliverable {
        /// The root.
        root: Name<6>,
        /// In words.
        text: Name,
        ;
    }
    /// Gives an MPID the clearing terms of its quotes, and of its orders that name none.
    53 "clearing" MemberClearing {
        /// The MPID.
        member: MemberId,
        ;
        /// The clearing member that it gives up.
        "give-up" give_up: Option<ClearingNumber>,
        /// Its CMTA.
        "cmta" cmta: Option<ClearingNumber>,
        /// Its account.
        "account" account: Option<Account>,
    }
    /// Says that a firm is the clearing member of this number, and so may see what it clears.
    54 "clearing-member" ClearingMember {
        /// The firm.
        firm: GroupId,
        /// Its number at OCC.
        number: ClearingNumber,
        ;
    }
    /// A market maker takes a class up or gives it up, from the following trading day (the manual, chapter 11).
    55 "assign" Assignment {
        /// An LMM or an RMM.
        member: MemberId,
        /// The class.
        class: ClassId,
        /// Whether it is to have it.
        switch: bool,
        ;
    }
    /// An exception to a market maker's `classes=`, before the day has begun. The roll writes what that cannot say.
    56 "appoint" Appointment {
        /// An LMM or an RMM.
        member: MemberId,
        /// The class.
        class: ClassId,
        /// Whether it has it.
        switch: bool,
        ;
    }
}
