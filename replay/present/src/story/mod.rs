//! The story of an order, a trade or an auction.

mod after_trade;
mod arithmetic;
mod json;
mod reasons;
mod text;
mod trades;

use beryl_replay::Story;
use serde_json::Value;

use self::text::Teller;

/// A story in sentences, as `beryl explain` prints it.
pub fn story_text(story: &Story) -> String {
    Teller::new(story).story()
}

/// A story as `beryl explain --json` prints it.
pub fn story_json(story: &Story) -> Value {
    json::story(&Teller::new(story))
}
