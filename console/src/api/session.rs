//! Signing in and out.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::route::{Call, Nothing};
use super::shapes::text;
use crate::access::Role;
use crate::problem::Problem;

/// It is not under `/api/`, where all needs a session.
pub(crate) const SIGN_IN: &str = "/session";
const MAX_DAYS: usize = 2_000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignIn {
    pub(crate) user: String,
    pub(crate) password: String,
    /// Answer with a token for the Authorization header, and set no cookie.
    #[serde(default)]
    pub(crate) bearer: bool,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct SignedIn {
    /// With `bearer`. It is good for 12 hours, on this node.
    pub(crate) token: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Session {
    user: String,
    role: Role,
    /// A member's firm.
    firm: Option<String>,
    /// Whether a node serves this console. If not, nothing can be changed.
    live: bool,
    /// The latest 2,000 trade dates, the latest first. Where a route takes a `day`, the first is the default.
    days: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct SignedOut {}

pub(super) fn show(&Call { shared, user, .. }: &Call<'_>, _: Nothing) -> Result<Session, Problem> {
    // A node that has never heard from a leader has no day yet, and its operators must still see that.
    let days = shared.days.list().unwrap_or_default();
    let days = days.iter().rev().take(MAX_DAYS).map(|(day, _)| day.to_string()).collect();
    Ok(Session {
        user: user.name.clone(),
        role: user.role,
        firm: user.firm.map(text),
        live: shared.watch.is_some(),
        days,
    })
}

pub(super) fn end(call: &Call<'_>, _: Nothing) -> Result<SignedOut, Problem> {
    call.shared.gate.sign_out(&call.session);
    Ok(SignedOut {})
}
