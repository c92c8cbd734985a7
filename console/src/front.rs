//! From a request to its response.

use std::fs::File;
use std::io::{self, Read};
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use http_body_util::{BodyExt, Either, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Frame, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, StatusCode};
use serde::Serialize;

use crate::access::Role;
use crate::api::{self, Call, Reply};
use crate::guard::{self, Guard};
use crate::lanes::Lane;
use crate::problem::{Kind, Problem};
use crate::server::PATIENCE;
use crate::{Shared, pages, probes};

const MAX_BODY_BYTES: usize = 16 << 10;
const CHUNK_BYTES: usize = 64 << 10;
const JSON: &str = "application/json";

type Response = hyper::Response<Either<Full<Bytes>, Spool>>;

/// The two addresses of a connection.
#[derive(Clone, Copy)]
pub(crate) struct Ends {
    pub(crate) peer: IpAddr,
    pub(crate) local: IpAddr,
}

pub(crate) async fn answer(shared: Arc<Shared>, ends: Ends, request: Request<Incoming>) -> Response {
    let mut response = route(shared, ends, request).await.unwrap_or_else(|problem| refusal(&problem));
    Guard::secure(response.headers_mut());
    response
}

async fn route(shared: Arc<Shared>, ends: Ends, request: Request<Incoming>) -> Result<Response, Problem> {
    shared.guard.check_host(request.headers(), ends.local)?;
    let (path, query) = (request.uri().path(), request.uri().query().unwrap_or_default());
    let parameter =
        |name| form_urlencoded::parse(query.as_bytes()).find(|(key, _)| key == name).map(|(_, value)| value);
    if path.starts_with("/api/") {
        return call(shared, request).await;
    }
    if path == api::SIGN_IN {
        return sign_in(shared, ends.peer, request).await;
    }
    Kind::Method.unless(matches!(*request.method(), Method::GET | Method::HEAD), "this takes only GET")?;
    if let Some(probe) = probes::named(path, parameter("leader").is_some()) {
        let (own, kind) = (Arc::clone(&shared), probe.content_type());
        let (status, text) = shared.lanes.run(Lane::Probe, move || Ok(probe.answer(&own))).await?;
        return Ok(whole(status, kind, text));
    }
    if let Some(link) = parameter("token").filter(|_| path == "/" && request.method() == Method::GET) {
        let token = shared.gate.follow_link(&link)?;
        let mut response = whole(StatusCode::SEE_OTHER, "text/plain", "");
        let place = if token.is_some() { "/" } else { "/?link=used" };
        response.headers_mut().insert(header::LOCATION, HeaderValue::from_static(place));
        response.headers_mut().extend(token.map(|token| (header::SET_COOKIE, shared.guard.cookie(&token))));
        return Ok(response);
    }
    match pages::find(path) {
        Some((kind, text)) => Ok(whole(StatusCode::OK, kind, text)),
        None if guard::text(request.headers(), "accept").is_some_and(|kinds| kinds.contains("text/html")) => {
            Ok(whole(StatusCode::NOT_FOUND, pages::DOCUMENT.0, pages::DOCUMENT.1))
        }
        None => Err(Kind::NotFound.because("there is no such page")),
    }
}

async fn sign_in(shared: Arc<Shared>, peer: IpAddr, request: Request<Incoming>) -> Result<Response, Problem> {
    Kind::Method.unless(request.method() == Method::POST, "sign in with POST")?;
    Guard::check_origin(request.headers())?;
    let api::SignIn { user, password, bearer } = api::parse_body(&read_body(request).await?)?;
    shared.gate.count_attempt(&user, peer)?;
    let own = Arc::clone(&shared);
    let token = shared.lanes.run(Lane::SignIn, move || own.gate.sign_in(&user, &password, peer)).await?;
    let mut response = json(StatusCode::OK, &api::SignedIn { token: bearer.then(|| token.clone()) });
    response.headers_mut().extend((!bearer).then(|| (header::SET_COOKIE, shared.guard.cookie(&token))));
    Ok(response)
}

async fn call(shared: Arc<Shared>, request: Request<Incoming>) -> Result<Response, Problem> {
    // Even whether a route exists is told only to those who have signed in.
    let visit = shared.gate.admit(shared.guard.token(request.headers()))?;
    Guard::check_origin(request.headers())?;
    let (route, role) = (api::find(request.method(), request.uri().path())?, visit.user.role);
    Kind::Forbidden.unless(route.roles.contains(&role), format_args!("this is not for the role `{role}`"))?;
    let place = shared.gate.take_place(&visit.user, route.method == Method::POST)?;
    let input = match route.method {
        Method::POST => read_body(request).await?,
        _ => Bytes::from(request.uri().query().unwrap_or_default().to_owned()),
    };
    let own = Arc::clone(&shared);
    let work = move || {
        let _place = place;
        (route.run)(&Call { shared: &own, user: &visit.user, session: visit.session }, &input)
    };
    match shared.lanes.run(route.lane, work).await {
        Ok(Reply::Json(bytes)) => Ok(whole(StatusCode::OK, JSON, bytes)),
        Ok(Reply::File(download)) => {
            let length_bytes = download.file.metadata()?.len();
            let response = hyper::Response::builder()
                .header(header::CONTENT_TYPE, "text/csv; charset=utf-8")
                .header(header::CONTENT_LENGTH, length_bytes)
                .header(header::CONTENT_DISPOSITION, format!("attachment; filename=\"{}\"", download.name));
            response.body(Either::Right(Spool(download.file))).map_err(|error| Kind::Failed.because(error))
        }
        // The cause may name the exchange's files and nodes.
        Err(Problem { error: error @ (Kind::Failed | Kind::Unavailable), message, .. }) if role == Role::Member => {
            tracing::warn!("a member's request to {} has failed: {message}", route.path);
            Err(error.because("the exchange could not answer: see whether any change was made, and then try again"))
        }
        Err(problem) => Err(problem),
    }
}

async fn read_body(request: Request<Incoming>) -> Result<Bytes, Problem> {
    Guard::check_json(request.headers())?;
    match tokio::time::timeout(PATIENCE, Limited::new(request.into_body(), MAX_BODY_BYTES).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => {
            Err(Kind::TooLarge.because(format_args!("a body holds at most {MAX_BODY_BYTES} bytes")))
        }
        _ => Err(Kind::Invalid.because(format_args!("the whole body did not come within {PATIENCE:?}"))),
    }
}

fn whole(status: StatusCode, kind: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = hyper::Response::new(Either::Left(Full::new(body.into())));
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(kind));
    response
}

fn json(status: StatusCode, body: &impl Serialize) -> Response {
    whole(status, JSON, serde_json::to_vec(body).expect("an answer has a JSON form"))
}

fn refusal(problem: &Problem) -> Response {
    let mut response = json(problem.error.status(), problem);
    let advice = match problem.error {
        Kind::SignIn => Some((header::WWW_AUTHENTICATE, "Bearer")),
        Kind::Loading => Some((header::RETRY_AFTER, "0")),
        Kind::Busy => Some((header::RETRY_AFTER, "1")),
        _ => None,
    };
    response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// A file that has just been written, and so is read without a wait.
pub(crate) struct Spool(File);

impl hyper::body::Body for Spool {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let mut chunk = vec![0; CHUNK_BYTES];
        let read =
            self.0.read(&mut chunk).map(|count| (count > 0).then(|| Frame::data(Bytes::from(chunk).slice(..count))));
        Poll::Ready(read.transpose())
    }
}
