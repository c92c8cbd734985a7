//! The entries of a repeating group, in a message that the dictionary has checked.

use beryl_fix::Tag;

/// A run of fields. A group's last entry runs on past the group, which does no harm, since no tag is both in it and out.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(pub(super) &'a [(Tag, &'a [u8])]);

impl<'a> Fields<'a> {
    pub(super) fn get(self, tag: Tag) -> Option<&'a [u8]> {
        self.0.iter().find(|field| field.0 == tag).map(|field| field.1)
    }

    pub(super) fn decimal(self, tag: Tag) -> Option<i64> {
        beryl_fix::parse_decimal(self.get(tag)?)
    }

    /// Each entry starts with the tag `first`.
    pub(super) fn entries(self, first: Tag) -> impl Iterator<Item = Self> {
        self.0.chunk_by(move |_, next| next.0 != first).filter(move |entry| entry[0].0 == first).map(Self)
    }
}
