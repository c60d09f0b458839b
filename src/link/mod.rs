//! The TCP connection to the platform, with TLS if it is configured.
//!
//! When to connect, and when to give up, is the terminal's decision.

#[cfg(test)]
mod tests;
mod tls;

use std::cell::RefCell;
use std::io;
use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::parameters::ServerAddress;
use eracall_unit::ports::link::{ConnectionId, LinkCommand, LinkEvent};
use eracall_unit::terminal::Settings;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use crate::events::Events;
use crate::threads::OneAtATime;
pub use tls::check_tls;

/// Small, so that no one event keeps the loop from a crash for long.
const READ_SIZE: usize = 2048;
/// How many packets may wait for a platform that does not read.
const MOST_UNSENT: usize = 512;
/// How long a closed connection may take to send its last packets.
const FAREWELL: Duration = Duration::from_secs(2);

/// The loop's end.
pub struct Handle {
    settings: Settings,
    events: Events,
    current: RefCell<Option<Connection>>,
}

pub fn spawn(settings: &Settings, events: Events) -> Handle {
    Handle {
        settings: settings.clone(),
        events,
        current: RefCell::default(),
    }
}

impl Handle {
    /// Never waits.
    pub fn command(&self, command: LinkCommand) {
        let mut current = self.current.borrow_mut();
        match command {
            LinkCommand::Connect(id, address) => {
                *current = Some(open(
                    id,
                    address,
                    self.settings.clone(),
                    self.events.clone(),
                ));
            }
            LinkCommand::Write(bytes) => {
                if let Some(Connection { id, unsent, .. }) = &*current
                    && let Err(mpsc::error::TrySendError::Full(_)) = unsent.try_send(bytes)
                {
                    let why = "the platform has stopped reading".into();
                    self.events.send(Event::Link(LinkEvent::Closed(*id, why)));
                    *current = None;
                }
            }
            LinkCommand::Close => *current = None,
        }
    }
}

/// Dropping it closes the connection.
struct Connection {
    id: ConnectionId,
    unsent: mpsc::Sender<Vec<u8>>,
    _open: oneshot::Sender<()>,
}

fn open(
    id: ConnectionId,
    address: ServerAddress,
    settings: Settings,
    events: Events,
) -> Connection {
    let (unsent, mut to_send) = mpsc::channel::<Vec<u8>>(MOST_UNSENT);
    let (_open, mut closed) = oneshot::channel();
    tokio::spawn(async move {
        let stream = tokio::select! {
            stream = connect(&address, settings) => stream,
            _ = &mut closed => return,
        };
        // All on the paced way, so that the end cannot overtake the last bytes.
        let report = async |event| events.send_paced(Event::Link(event)).await;
        let (mut reader, mut writer) = match stream {
            Ok(stream) => tokio::io::split(stream),
            Err(error) => return report(LinkEvent::Closed(id, error.to_string())).await,
        };
        report(LinkEvent::Connected(id)).await;

        let receive = async {
            let mut buffer = vec![0; READ_SIZE];
            loop {
                match reader.read(&mut buffer).await {
                    Ok(0) => break "closed by the platform".into(),
                    Ok(length) => report(LinkEvent::Received(id, buffer[..length].into())).await,
                    Err(error) => break error.to_string(),
                }
            }
        };
        let mut send = std::pin::pin!(async {
            // All at once, or one read could cause more answers than one turn gets rid of.
            let mut packets = Vec::new();
            while to_send.recv_many(&mut packets, MOST_UNSENT).await > 0 {
                let bytes = std::mem::take(&mut packets).concat();
                writer.write_all(&bytes).await?;
                writer.flush().await?;
            }
            writer.shutdown().await
        });
        let why = tokio::select! {
            biased;
            _ = closed => return drop(timeout(FAREWELL, send).await),
            sent = &mut send => match sent {
                Ok(()) => return,
                Err(error) => error.to_string(),
            },
            why = receive => why,
        };
        report(LinkEvent::Closed(id, why)).await;
    });
    Connection { id, unsent, _open }
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

async fn connect(address: &ServerAddress, settings: Settings) -> io::Result<Box<dyn Stream>> {
    // Read for each connection, so that renewed certificates need no restart; and off the loop.
    static READING: OneAtATime = OneAtATime::new();
    let connector = match settings.tls {
        true => Some(READING.run(move || tls::connector(&settings)).await?),
        false => None,
    };
    let stream = TcpStream::connect((address.host.as_str(), address.port)).await?;
    stream.set_nodelay(true)?;
    let Some(connector) = connector else {
        return Ok(Box::new(stream));
    };
    let name = address.host.clone().try_into().map_err(io::Error::other)?;
    match connector.connect(name, stream).await {
        Ok(stream) => Ok(Box::new(stream)),
        Err(error) => Err(io::Error::other(format!("TLS: {error}"))),
    }
}
