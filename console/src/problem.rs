//! Why a request is not answered as it asks.

use std::fmt::Display;

use hyper::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

/// The body of every error.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Problem {
    pub(crate) error: Kind,
    /// The cause, for people.
    pub(crate) message: String,
    /// With `loading`, how far it has come.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) percent: Option<u8>,
}

/// The kind of error. Each has its status: `invalid` 400, `sign-in` 401, `forbidden` 403, `not-found` 404, `method` 405,
/// `refused` 409, `too-large` 413, `not-json` 415, `foreign-host` 421, `too-many` 429, `failed` 500, and the rest 503.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "ProblemKind")]
pub(crate) enum Kind {
    Invalid,
    SignIn,
    Forbidden,
    NotFound,
    Method,
    Refused,
    TooLarge,
    NotJson,
    ForeignHost,
    TooMany,
    Failed,
    Loading,
    Busy,
    Unavailable,
}

impl Kind {
    pub(crate) fn because(self, cause: impl Display) -> Problem {
        Problem { error: self, message: cause.to_string(), percent: None }
    }

    pub(crate) fn unless(self, holds: bool, cause: impl Display) -> Result<(), Problem> {
        if holds { Ok(()) } else { Err(self.because(cause)) }
    }

    pub(crate) const fn status(self) -> StatusCode {
        match self {
            Self::Invalid => StatusCode::BAD_REQUEST,
            Self::SignIn => StatusCode::UNAUTHORIZED,
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::Method => StatusCode::METHOD_NOT_ALLOWED,
            Self::Refused => StatusCode::CONFLICT,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::NotJson => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::ForeignHost => StatusCode::MISDIRECTED_REQUEST,
            Self::TooMany => StatusCode::TOO_MANY_REQUESTS,
            Self::Failed => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Loading | Self::Busy | Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

impl From<beryl_replay::Error> for Problem {
    fn from(error: beryl_replay::Error) -> Self {
        use beryl_replay::Error::{AmbiguousId, Moment, UnknownAuction, UnknownId, UnknownInstrument};
        match error {
            Moment { .. } | AmbiguousId { .. } => Kind::Invalid,
            UnknownInstrument { .. } | UnknownId { .. } | UnknownAuction { .. } => Kind::NotFound,
            _ => Kind::Failed,
        }
        .because(error)
    }
}

impl From<beryl_journal::Error> for Problem {
    fn from(error: beryl_journal::Error) -> Self {
        Kind::Failed.because(error)
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        Kind::Failed.because(error)
    }
}
