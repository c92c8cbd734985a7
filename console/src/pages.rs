//! The pages' files, which are compiled in.

pub(crate) const DOCUMENT: (&str, &str) = ("text/html; charset=utf-8", include_str!("../web/index.html"));
const SCRIPT: &str = "text/javascript; charset=utf-8";

/// Each is the same document, whose script reads the address.
const PAGES: [&str; 9] = [
    "/",
    "/operations",
    "/market",
    "/travel",
    "/audit",
    "/portal/trades",
    "/portal/assignments",
    "/portal/risk",
    "/portal/reports",
];

macro_rules! files {
    ($($kind:expr => [$($name:literal),* $(,)?],)*) => {
        &[$($(($name, $kind, include_str!(concat!("../web/", $name))),)*)*]
    };
}

const FILES: &[(&str, &str, &str)] = files! {
    "text/css; charset=utf-8" => ["console.css", "pages.css"],
    "image/svg+xml" => ["icon.svg"],
    SCRIPT => [
        "main.js", "api.js", "bar.js", "dom.js", "format.js", "keys.js", "place.js", "table.js", "dialog.js", "panel.js", "sign-in.js",
        "parts/chain.js", "parts/chart.js", "parts/controls.js", "parts/ladder.js", "parts/step.js", "parts/story.js",
        "pages/operations.js", "pages/market.js", "pages/travel.js", "pages/audit.js",
        "portal/frame.js", "portal/trades.js", "portal/assignments.js", "portal/risk.js", "portal/reports.js",
    ],
};

/// A file's type and its text.
pub(crate) fn find(path: &str) -> Option<(&'static str, &'static str)> {
    if PAGES.contains(&path) {
        return Some(DOCUMENT);
    }
    let name = path.strip_prefix("/web/")?;
    FILES.iter().find(|file| file.0 == name).map(|&(_, kind, text)| (kind, text))
}
