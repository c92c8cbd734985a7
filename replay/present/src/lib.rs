//! The Beryl exchange's books and stories, for people and for programs. The commands and the console both show these.
//!
//! `docs/book-and-explain.md` has their fields.

#![forbid(unsafe_code)]

mod book;
mod story;

use beryl_replay::Book;
use serde_json::Value;

pub use self::story::{story_json, story_text};

/// A book as `beryl book` prints it.
pub fn book_text(book: &Book) -> String {
    book::text::book(book)
}

/// A book as `beryl book --json` prints it.
pub fn book_json(book: &Book) -> Value {
    book::json::book(book)
}
