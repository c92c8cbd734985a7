//! One route: who may use it, where it runs, and the types that it reads and writes.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs::File;
use std::str::FromStr;

use hyper::Method;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize};

use crate::Shared;
use crate::access::{Role, SessionKey, User};
use crate::lanes::Lane;
use crate::problem::{Kind, Problem};

/// One request of a user whose role the route allows.
pub(crate) struct Call<'a> {
    pub(crate) shared: &'a Shared,
    pub(crate) user: &'a User,
    pub(crate) session: SessionKey,
}

pub(crate) enum Reply {
    Json(Vec<u8>),
    File(Download),
}

/// A CSV file, to be read from where it stands.
pub(crate) struct Download {
    pub(crate) name: String,
    pub(crate) file: File,
}

/// What a route gives.
pub(super) trait Answer {
    fn reply(self) -> Reply;

    /// A file has none.
    fn schema(generator: &mut SchemaGenerator) -> Option<Schema>;
}

impl<T: Serialize + JsonSchema> Answer for T {
    fn reply(self) -> Reply {
        Reply::Json(serde_json::to_vec(&self).expect("an answer has a JSON form"))
    }

    fn schema(generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<T>())
    }
}

impl Answer for Download {
    fn reply(self) -> Reply {
        Reply::File(self)
    }

    fn schema(_: &mut SchemaGenerator) -> Option<Schema> {
        None
    }
}

type Handler = Box<dyn Fn(&Call<'_>, &[u8]) -> Result<Reply, Problem> + Send + Sync>;

pub(crate) struct Route {
    pub(crate) method: Method,
    pub(crate) path: &'static str,
    pub(crate) roles: &'static [Role],
    pub(crate) lane: Lane,
    /// It is given the body of a POST, and otherwise the query.
    pub(crate) run: Handler,
    pub(super) summary: &'static str,
    pub(super) input: fn(&mut SchemaGenerator) -> Schema,
    pub(super) output: fn(&mut SchemaGenerator) -> Option<Schema>,
}

impl Route {
    pub(super) fn new<I: DeserializeOwned + JsonSchema + 'static, A: Answer + 'static>(
        (method, path): (Method, &'static str),
        roles: &'static [Role],
        lane: Lane,
        handle: fn(&Call<'_>, I) -> Result<A, Problem>,
        summary: &'static str,
    ) -> Self {
        let parse = if method == Method::POST { parse_body } else { parse_query };
        let run: Handler = Box::new(move |call, input| handle(call, parse(input)?).map(A::reply));
        Self { method, path, roles, lane, run, summary, input: I::json_schema, output: A::schema }
    }
}

pub(crate) fn parse_body<T: DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    let mut json = serde_json::Deserializer::from_slice(body);
    let value = serde_path_to_error::deserialize(&mut json).map_err(|error| Kind::Invalid.because(error))?;
    json.end().map(|()| value).map_err(|error| Kind::Invalid.because(error))
}

fn parse_query<T: DeserializeOwned>(query: &[u8]) -> Result<T, Problem> {
    let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query));
    serde_path_to_error::deserialize(pairs).map_err(|error| Kind::Invalid.because(error))
}

/// For a route that takes nothing.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Nothing {}

/// A string that is read as a script reads it: a date, a name, a keyword.
#[derive(Clone, Copy)]
pub(super) struct Text<T>(pub(super) T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Text<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(de::Error::custom)
    }
}

impl<T> JsonSchema for Text<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        String::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        String::json_schema(generator)
    }
}

pub(super) fn given<T>(text: Option<Text<T>>) -> Option<T> {
    text.map(|Text(value)| value)
}

/// How many rows are wanted.
#[derive(Clone, Copy)]
pub(super) struct Limit(pub(super) usize);

impl Limit {
    const MAX: usize = 1_000;
}

impl Default for Limit {
    fn default() -> Self {
        Self(100)
    }
}

impl<'de> Deserialize<'de> for Limit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let rows = usize::deserialize(deserializer).ok().filter(|rows| (1..=Self::MAX).contains(rows));
        rows.map(Self).ok_or_else(|| de::Error::custom(format_args!("write a whole number from 1 to {}", Self::MAX)))
    }
}

impl JsonSchema for Limit {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Limit".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let (most, usual) = (Self::MAX, Self::default().0);
        schemars::json_schema!({ "description": "The most rows.", "type": "integer", "minimum": 1, "maximum": most, "default": usual })
    }
}
