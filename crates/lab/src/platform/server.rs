//! The platform on a socket.

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use eracall_egts::sms;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::peer::{Job, Peer};
use super::{Behaviour, Event, Order, Upload, Via};
use crate::capture::{Recorder, Side, Tap};

/// How long a unit has to say who it is (`EGTS_SL_NOT_AUTH_TO`, table 39).
const IDENTITY_TIMEOUT: Duration = Duration::from_secs(6);

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// `None` takes a free port on loopback.
    pub listen: Option<SocketAddr>,
    pub tls: Option<Tls>,
    pub behaviour: Behaviour,
    /// Takes down what goes over TCP, without the TLS around it.
    pub recorder: Option<Recorder>,
}

/// PEM files.
#[derive(Debug, Clone)]
pub struct Tls {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

/// A running platform. It stops when the last clone is dropped.
#[derive(Clone)]
pub struct Platform(Arc<Running>);

struct Running {
    address: SocketAddr,
    shared: Arc<Shared>,
    listener: Mutex<Option<JoinHandle<()>>>,
}

/// What the connections have in common.
struct Shared {
    tls: Option<TlsAcceptor>,
    recorder: Option<Recorder>,
    state: Mutex<State>,
    events: mpsc::UnboundedSender<Event>,
    new_job: watch::Sender<()>,
    cut: watch::Sender<()>,
}

struct State {
    behaviour: Behaviour,
    jobs: VecDeque<Job>,
    last_id: u32,
}

impl Platform {
    /// Listens, and gives the stream of all that the platform sees.
    pub async fn start(options: Options) -> Result<(Self, mpsc::UnboundedReceiver<Event>)> {
        let (events, receiver) = mpsc::unbounded_channel();
        let state = State {
            behaviour: options.behaviour,
            jobs: VecDeque::new(),
            last_id: 0,
        };
        let shared = Arc::new(Shared {
            tls: options.tls.as_ref().map(Tls::acceptor).transpose()?,
            recorder: options.recorder,
            state: Mutex::new(state),
            events,
            new_job: watch::Sender::new(()),
            cut: watch::Sender::new(()),
        });
        let socket = bind(options.listen.unwrap_or((Ipv4Addr::LOCALHOST, 0).into())).await?;
        let running = Running {
            address: socket.local_addr()?,
            listener: Mutex::new(Some(tokio::spawn(accept(socket, shared.clone())))),
            shared,
        };
        Ok((Self(Arc::new(running)), receiver))
    }

    pub fn address(&self) -> SocketAddr {
        self.0.address
    }

    /// Sends an order by TCP as soon as a unit is authorised, and gives its `CID`.
    pub fn send(&self, order: &Order) -> Result<u32> {
        let id = self.new_id();
        let records = [order.to_record(id)?].into();
        self.queue(Job {
            unit: order.unit,
            command_id: Some(id),
            records,
            stall_at: None,
        });
        Ok(id)
    }

    /// Sends an object part by part. [`Event::Uploaded`] tells how it went.
    pub fn send_object(&self, upload: &Upload) -> Result<()> {
        self.queue(upload.to_job(self.new_id() as u16)?);
        Ok(())
    }

    /// The `CID` of an order, and the user data of the SMS that carries it.
    pub fn sms(&self, order: &Order) -> Result<(u32, Vec<u8>)> {
        let id = self.new_id();
        Ok((id, sms::encode(id as u16, &order.to_record(id)?)?))
    }

    /// Takes the user data of an SMS from a unit. The events go on the stream too.
    pub fn handle_sms(&self, bytes: &[u8]) -> Result<Vec<Event>> {
        let records = sms::decode(bytes).context("the SMS is not an EGTS packet")?;
        let events = records
            .iter()
            .flat_map(|record| Event::of_record(Via::Sms, record));
        Ok(events
            .inspect(|event| self.0.shared.report(event.clone()))
            .collect())
    }

    /// For the connections from now on.
    pub fn set_behaviour(&self, behaviour: Behaviour) {
        lock(&self.0.shared.state).behaviour = behaviour;
    }

    /// Closes every connection.
    pub fn cut(&self) {
        self.0.shared.cut.send_replace(());
    }

    /// Closes every connection, and stops listening.
    pub fn go_away(&self) {
        self.0.stop();
    }

    /// Listens again on the same port.
    pub async fn come_back(&self) -> Result<()> {
        let listener = lock(&self.0.listener).take();
        if let Some(listener) = listener {
            listener.abort();
            // The port is free only once the task has ended, and it can only end cancelled.
            let _ = listener.await;
        }
        let socket = bind(self.0.address).await?;
        *lock(&self.0.listener) = Some(tokio::spawn(accept(socket, self.0.shared.clone())));
        Ok(())
    }

    fn new_id(&self) -> u32 {
        let mut state = lock(&self.0.shared.state);
        state.last_id += 1;
        state.last_id
    }

    fn queue(&self, job: Job) {
        lock(&self.0.shared.state).jobs.push_back(job);
        self.0.shared.new_job.send_replace(());
    }
}

impl Running {
    fn stop(&self) {
        lock(&self.listener).iter().for_each(JoinHandle::abort);
        self.shared.cut.send_replace(());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Shared {
    fn report(&self, event: Event) {
        // Nobody need listen.
        let _ = self.events.send(event);
    }

    fn take_job(&self, peer: &Peer) -> Option<Job> {
        let jobs = &mut lock(&self.state).jobs;
        jobs.remove(jobs.iter().position(|job| peer.accepts(job))?)
    }
}

impl Tls {
    fn acceptor(&self) -> Result<TlsAcceptor> {
        let (certificate, key) = (self.certificate.display(), self.key.display());
        let chain = crate::input::read_text(&self.certificate)?;
        let chain = CertificateDer::pem_slice_iter(chain.as_bytes())
            .collect::<Result<Vec<_>, _>>()
            .with_context(|| format!("{certificate} is not PEM"))?;
        ensure!(!chain.is_empty(), "{certificate} holds no PEM certificate");
        let secret = PrivateKeyDer::from_pem_slice(crate::input::read_text(&self.key)?.as_bytes())
            .with_context(|| format!("{key} holds no PEM private key"))?;
        let config = ServerConfig::builder_with_provider(crypto_provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, secret)
            .with_context(|| format!("cannot serve {certificate} with {key}"))?;
        Ok(TlsAcceptor::from(Arc::new(config)))
    }
}

#[expect(deprecated, reason = "ring lacks only post-quantum key exchange")]
pub(super) fn crypto_provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

async fn bind(address: SocketAddr) -> Result<TcpListener> {
    (TcpListener::bind(address).await).with_context(|| format!("cannot listen on {address}"))
}

async fn accept(listener: TcpListener, shared: Arc<Shared>) {
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                shared.report(Event::Connected { peer });
                tokio::spawn(serve(stream, peer, shared.cut.subscribe(), shared.clone()));
            }
            // Such as too many open files, which will pass.
            Err(_) => sleep(Duration::from_millis(100)).await,
        }
    }
}

async fn serve(
    stream: TcpStream,
    unit: SocketAddr,
    mut cut: watch::Receiver<()>,
    shared: Arc<Shared>,
) {
    let mut peer = Peer::new(lock(&shared.state).behaviour.clone());
    let conversation = async {
        stream.set_nodelay(true)?;
        let local = stream.local_addr()?;
        let tap = (shared.recorder.as_ref()).map(|recorder| recorder.tap(unit, local));
        let Some(acceptor) = &shared.tls else {
            return converse(stream, tap, &mut peer, &shared).await;
        };
        let stream = timeout(IDENTITY_TIMEOUT, acceptor.accept(stream)).await;
        let stream = stream.context("no TLS handshake came")?.context("TLS")?;
        converse(stream, tap, &mut peer, &shared).await
    };
    tokio::select! {
        biased;
        _ = cut.changed() => {}
        outcome = conversation => if let Err(error) = outcome {
            shared.report(Event::Malformed { via: Via::Tcp, error: format!("{error:#}") });
        }
    }
    for job in peer.into_jobs().rev() {
        lock(&shared.state).jobs.push_front(job);
    }
    shared.new_job.send_replace(());
    shared.report(Event::Disconnected);
}

/// Runs until either side closes. A broken connection is no error: units lose them all day.
async fn converse(
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
    mut tap: Option<Tap>,
    peer: &mut Peer,
    shared: &Shared,
) -> Result<()> {
    let mut new_job = shared.new_job.subscribe();
    let deadline = Instant::now() + IDENTITY_TIMEOUT;
    let mut buffer = vec![0; 16 * 1024];
    loop {
        tokio::select! {
            biased;
            read = stream.read(&mut buffer) => match read {
                Ok(0) | Err(_) => {
                    tap.iter_mut().for_each(|tap| tap.close(Side::Client));
                    return Ok(());
                }
                Ok(length) => {
                    tap.iter_mut().for_each(|tap| tap.data(Side::Client, &buffer[..length]));
                    peer.handle_bytes(&buffer[..length])?;
                }
            },
            _ = new_job.changed() => {}
            () = sleep_until(deadline), if !peer.is_identified() => {
                anyhow::bail!("no TERM_IDENTITY came within {IDENTITY_TIMEOUT:?}");
            }
        }
        while let Some(job) = shared.take_job(peer) {
            peer.begin(job)?;
        }
        // Reported first, so that nothing is confirmed to the unit and then missing from the log.
        let effects = peer.take_effects();
        effects
            .events
            .into_iter()
            .for_each(|event| shared.report(event));
        tap.iter_mut()
            .for_each(|tap| tap.data(Side::Server, &effects.bytes));
        let written = stream
            .write_all(&effects.bytes)
            .await
            .and(stream.flush().await);
        if written.is_err() || effects.close {
            return Ok(());
        }
    }
}
