//! The console's sockets: one thread that accepts connections, and speaks TLS and HTTP on them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::convert::Infallible;
use std::io;
use std::net::IpAddr;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::{LocalSet, spawn_local};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;

use crate::Shared;
use crate::front::{self, Ends};

/// The node's members draw on the same file descriptors.
const MAX_CONNECTIONS: usize = 256;
const MAX_CONNECTIONS_PER_ADDRESS: usize = 64;
const MAX_HEAD_BYTES: usize = 32 << 10;
/// For a TLS handshake, for a request's head, and so for an idle connection; and again for its body.
pub(crate) const PATIENCE: Duration = Duration::from_secs(10);
/// How long a client may take none of its output.
const STALL_MS: u32 = 30_000;
/// After this a connection takes no more requests, and after as long again it is dropped.
const LIFETIME: Duration = Duration::from_secs(30 * 60);

/// A console that is serving. Dropping it closes its sockets.
pub struct Console {
    url: String,
    _stop: oneshot::Sender<()>,
}

impl Console {
    /// Where a browser on this machine finds it.
    pub fn url(&self) -> &str {
        &self.url
    }

    pub(crate) fn start(
        listener: std::net::TcpListener,
        tls: Option<Arc<ServerConfig>>,
        shared: Arc<Shared>,
    ) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        listener.set_nonblocking(true)?;
        let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
        let ((stop, stopped), url) = (oneshot::channel(), shared.guard.url());
        shared.gate.announce_link();
        std::thread::Builder::new().name("console".into()).spawn(move || {
            let tasks = LocalSet::new();
            tasks.spawn_local(accept(listener, tls.map(TlsAcceptor::from), shared));
            let _ = tasks.block_on(&runtime, stopped);
        })?;
        Ok(Self { url, _stop: stop })
    }
}

async fn accept(listener: TcpListener, tls: Option<TlsAcceptor>, shared: Arc<Shared>) {
    let open = Rc::default();
    loop {
        let Ok((socket, peer)) = listener.accept().await else {
            // It is out of file descriptors, most likely.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let Some(place) = Place::take(&open, peer.ip().to_canonical()) else {
            tracing::info!(%peer, "refusing a console connection: there are too many");
            continue;
        };
        let (tls, shared) = (tls.clone(), Arc::clone(&shared));
        spawn_local(async move {
            if let Err(error) = converse(socket, place.address, tls, shared).await {
                tracing::debug!(%peer, %error, "a console connection has ended");
            }
            drop(place);
        });
    }
}

/// One connection's share of the limits.
struct Place {
    open: Rc<RefCell<HashMap<IpAddr, usize>>>,
    address: IpAddr,
}

impl Place {
    fn take(open: &Rc<RefCell<HashMap<IpAddr, usize>>>, address: IpAddr) -> Option<Self> {
        let mut counts = open.borrow_mut();
        counts.retain(|_, count| *count > 0);
        let (all, own) = (counts.values().sum::<usize>(), counts.entry(address).or_default());
        (all < MAX_CONNECTIONS && *own < MAX_CONNECTIONS_PER_ADDRESS).then(|| {
            *own += 1;
            Self { open: Rc::clone(open), address }
        })
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.open.borrow_mut().entry(self.address).and_modify(|count| *count -= 1);
    }
}

trait Stream: AsyncRead + AsyncWrite + Unpin {}

impl<T: AsyncRead + AsyncWrite + Unpin> Stream for T {}

async fn converse(socket: TcpStream, peer: IpAddr, tls: Option<TlsAcceptor>, shared: Arc<Shared>) -> io::Result<()> {
    let ends = Ends { peer, local: socket.local_addr()?.ip().to_canonical() };
    socket.set_nodelay(true)?;
    #[cfg(target_os = "linux")]
    rustix::net::sockopt::set_tcp_user_timeout(&socket, STALL_MS)?;
    let stream: Box<dyn Stream> = match tls {
        Some(tls) => Box::new(timeout(PATIENCE, tls.accept(socket)).await??),
        None => Box::new(socket),
    };
    let service = service_fn(|request| {
        let shared = Arc::clone(&shared);
        async move { Ok::<_, Infallible>(front::answer(shared, ends, request).await) }
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(MAX_HEAD_BYTES);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    if let Ok(ended) = timeout(LIFETIME, connection.as_mut()).await {
        return ended.map_err(io::Error::other);
    }
    connection.as_mut().graceful_shutdown();
    timeout(LIFETIME, connection).await?.map_err(io::Error::other)
}
