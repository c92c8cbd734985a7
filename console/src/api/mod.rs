//! The JSON API. This one table says what each route does, and who may use it.

mod actions;
mod forensics;
mod market;
mod openapi;
mod overview;
mod portal;
mod route;
mod session;
mod shapes;
mod travel;

use std::sync::LazyLock;

use hyper::Method;

pub(crate) use self::openapi::describe;
use self::portal::{assignments, corrections, reports, risk, trades};
use self::route::Route;
pub(crate) use self::route::{Call, Reply, parse_body};
pub(crate) use self::session::{SIGN_IN, SignIn, SignedIn};
use crate::access::Role::{self, Member, Operator, Regulator};
use crate::lanes::Lane::{Control, Filing, Live, Replay, Report, Seek, Status};
use crate::problem::{Kind, Problem};

const ALL: &[Role] = &[Operator, Regulator, Member];
const STAFF: &[Role] = &[Operator, Regulator];
const OPERATOR: &[Role] = &[Operator];
const MEMBER: &[Role] = &[Member];

#[rustfmt::skip]
static ROUTES: LazyLock<Vec<Route>> = LazyLock::new(|| {
    let [get, post, delete] = [Method::GET, Method::POST, Method::DELETE].map(|method| move |path| (method.clone(), path));
    vec![
        Route::new(get("/api/session"), ALL, Status, session::show, "Who is signed in, and the days that there are"),
        Route::new(delete("/api/session"), ALL, Status, session::end, "Sign out"),
        Route::new(get("/api/openapi.json"), ALL, Status, openapi::show, "This description"),

        Route::new(get("/api/cluster"), STAFF, Status, overview::cluster, "Each node, the alerts and the connections"),
        Route::new(get("/api/classes"), STAFF, Live, overview::classes, "The classes, with any that are halted first"),
        Route::new(get("/api/firms"), STAFF, Live, overview::firms, "The firms and RPM groups, with any that are blocked first"),
        Route::new(post("/api/halt"), OPERATOR, Control, actions::halt, "Halt a class, or all"),
        Route::new(post("/api/resume"), OPERATOR, Control, actions::resume, "End a manual halt"),
        Route::new(post("/api/kill"), OPERATOR, Control, actions::kill, "Turn a firm's kill switch on or off"),
        Route::new(post("/api/risk-reset"), OPERATOR, Control, actions::reset, "Reset a risk control, or lift a block"),
        Route::new(post("/api/promote"), OPERATOR, Control, actions::promote, "Move trading to the other site"),

        Route::new(get("/api/chain"), STAFF, Live, market::chain, "A class's option chain"),
        Route::new(get("/api/book"), STAFF, Live, market::book, "The book of a series or a strategy, now"),
        Route::new(get("/api/sales"), STAFF, Live, market::sales, "Time and sales, the latest first"),
        Route::new(get("/api/strategies"), STAFF, Live, market::strategies, "A class's strategies, with those that have interest first"),
        Route::new(get("/api/auctions"), STAFF, Live, market::auctions, "A class's auctions, the latest first"),

        Route::new(get("/api/chart"), STAFF, Live, travel::chart, "A chart of the NBBO, the EBBO and the trades"),
        Route::new(get("/api/moment"), STAFF, Seek, travel::moment, "One command, its events, and a book as it left that"),
        Route::new(get("/api/explain"), STAFF, Replay, forensics::explain, "The story of an order, a trade or an auction"),
        Route::new(get("/api/audit"), STAFF, Replay, forensics::audit, "Audit a day"),
        Route::new(get("/api/witnesses"), STAFF, Status, forensics::witnesses, "What a bisect can compare a day with"),
        Route::new(get("/api/bisect"), STAFF, Replay, forensics::bisect, "Find where two accounts first differ, or a condition ends"),

        Route::new(get("/api/portal/trades"), ALL, Live, trades::search, "Search a firm's trades, the latest first"),
        Route::new(post("/api/portal/corrections"), MEMBER, Filing, corrections::make, "Correct where one's own side of a trade clears"),
        Route::new(get("/api/portal/assignments"), ALL, Live, assignments::show, "A market maker's classes, today and on the next day"),
        Route::new(post("/api/portal/assignments"), MEMBER, Filing, assignments::change, "Take a class, or give it up, from the next trading day"),
        Route::new(get("/api/portal/risk"), ALL, Live, risk::show, "A firm's risk settings, their use, and its blocks"),
        Route::new(get("/api/portal/reports"), ALL, Status, reports::list, "The reports that a firm may have"),
        Route::new(get("/api/portal/report"), ALL, Report, reports::download, "A firm's rows of one report, as CSV"),
    ]
});

pub(crate) fn find(method: &Method, path: &str) -> Result<&'static Route, Problem> {
    let mut routes = ROUTES.iter().filter(|route| route.path == path).peekable();
    let usual =
        &routes.peek().ok_or_else(|| Kind::NotFound.because("there is no such route: see /api/openapi.json"))?.method;
    routes.find(|route| route.method == method).ok_or_else(|| Kind::Method.because(format_args!("this takes {usual}")))
}
