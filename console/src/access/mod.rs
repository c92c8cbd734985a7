//! Who may use the console, and as what.

mod allowance;
mod gate;
mod password;

use std::fmt;
use std::str::FromStr;

use beryl_schemas::Name;
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) use self::gate::{Gate, SessionKey};
pub use self::password::PasswordHash;

/// What a user may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// Sees everything, and controls the exchange.
    Operator,
    /// Sees everything, and changes nothing.
    Regulator,
    /// Uses the Member Firm Portal, for one firm.
    Member,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Operator => "operator",
            Self::Regulator => "regulator",
            Self::Member => "member",
        })
    }
}

impl FromStr for Role {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut roles = [Self::Operator, Self::Regulator, Self::Member].into_iter();
        roles.find(|role| role.to_string().eq_ignore_ascii_case(text)).ok_or("write operator, regulator or member")
    }
}

/// Somebody who uses the console.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct User {
    /// What the journal calls them.
    pub name: String,
    /// What they may do.
    pub role: Role,
    /// A member's firm. A member without one sees nothing.
    pub firm: Option<Name>,
}

impl User {
    /// Only a member needs a firm.
    pub fn new(name: impl Into<String>, role: Role, firm: Option<Name>) -> Self {
        Self { name: name.into(), role, firm }
    }
}

/// Those who sign in with a password.
pub trait Users: Send + Sync {
    /// The user of this name, as things stand now. It is asked for every request, so it must be quick.
    fn find(&self, name: &str) -> Option<(User, PasswordHash)>;
}

/// One who is let in by a link, which works once.
pub struct Guest {
    user: User,
    announce: Box<dyn Fn(&str) + Send + Sync>,
}

impl Guest {
    /// `announce` is given the first link as the console starts, and another whenever one has been used.
    pub fn new(user: User, announce: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { user, announce: Box::new(announce) }
    }
}
