use std::path::Path;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, pki_types::PrivateKeyDer};

use super::*;
use crate::events::{self, Inbox};

const ID: ConnectionId = ConnectionId(7);

struct Link(Handle, Inbox);

impl Link {
    async fn connect(settings: &Settings) -> (Self, TcpListener) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = ServerAddress::parse(&listener.local_addr().unwrap().to_string()).unwrap();
        let (events, inbox) = events::channel();
        let handle = spawn(settings, events);
        handle.command(LinkCommand::Connect(ID, address));
        (Self(handle, inbox), listener)
    }

    async fn next(&mut self) -> LinkEvent {
        match timeout(Duration::from_secs(60), self.1.next()).await {
            Ok(Some(Event::Link(event))) => event,
            other => panic!("{other:?}"),
        }
    }

    async fn why_closed(&mut self) -> String {
        match self.next().await {
            LinkEvent::Closed(ID, why) => why,
            other => panic!("{other:?}"),
        }
    }
}

/// Settings and a server that trust, and present, one self-signed certificate for `name`.
fn tls_pair(directory: &Path, name: &str) -> (Settings, TlsAcceptor) {
    let pair = rcgen::generate_simple_self_signed([name.into()]).unwrap();
    let (certificate, key) = (directory.join("cert.pem"), directory.join("key.pem"));
    // As a Windows editor saves it.
    let pem = format!("\u{feff}{}", pair.cert.pem().replace('\n', "\r\n"));
    std::fs::write(&certificate, pem).unwrap();
    std::fs::write(&key, pair.signing_key.serialize_pem()).unwrap();
    let settings = Settings {
        tls: true,
        ca_file: Some(certificate.clone()),
        certificate_file: Some(certificate),
        key_file: Some(key),
        ..Settings::default()
    };
    let mut roots = RootCertStore::empty();
    roots.add(pair.cert.der().clone()).unwrap();
    let key = PrivateKeyDer::try_from(pair.signing_key.serialize_der()).unwrap();
    let provider = tls::provider();
    let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
    let server = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_client_cert_verifier(verifier.build().unwrap())
        .with_single_cert(vec![pair.cert.der().clone()], key);
    (settings, Arc::new(server.unwrap()).into())
}

async fn converse(mut link: Link, mut server: impl Stream) {
    assert_eq!(link.next().await, LinkEvent::Connected(ID));
    server.write_all(b"down").await.unwrap();
    server.flush().await.unwrap();
    assert_eq!(link.next().await, LinkEvent::Received(ID, b"down".into()));
    link.0.command(LinkCommand::Write(b"last words".into()));
    link.0.command(LinkCommand::Close);
    let mut heard = String::new();
    server.read_to_string(&mut heard).await.unwrap();
    assert_eq!(heard, "last words");
}

#[tokio::test]
async fn bytes_pass_both_ways_and_closing_sends_the_last() {
    let (link, listener) = Link::connect(&Settings::default()).await;
    converse(link, listener.accept().await.unwrap().0).await;
}

#[tokio::test]
async fn the_end_of_a_connection_comes_after_its_last_bytes() {
    let (mut link, listener) = Link::connect(&Settings::default()).await;
    let (mut server, _) = listener.accept().await.unwrap();
    server.write_all(b"refused").await.unwrap();
    drop(server);
    assert_eq!(link.next().await, LinkEvent::Connected(ID));
    assert_eq!(
        link.next().await,
        LinkEvent::Received(ID, b"refused".into())
    );
    assert_eq!(link.why_closed().await, "closed by the platform");
}

#[tokio::test]
async fn a_platform_that_never_reads_is_dropped_before_memory_runs_out() {
    let (mut link, listener) = Link::connect(&Settings::default()).await;
    let _server = listener.accept().await.unwrap();
    assert_eq!(link.next().await, LinkEvent::Connected(ID));
    for _ in 0..2 * MOST_UNSENT {
        link.0.command(LinkCommand::Write(vec![0; 60_000]));
    }
    assert_eq!(link.why_closed().await, "the platform has stopped reading");
}

#[tokio::test]
async fn a_platform_that_reads_gets_an_answer_to_each_of_a_burst_of_short_packets() {
    const PACKETS: usize = 5000;
    const SHORTEST: usize = 11;
    let (mut link, listener) = Link::connect(&Settings::default()).await;
    let (mut server, _) = listener.accept().await.unwrap();
    assert_eq!(link.next().await, LinkEvent::Connected(ID));
    let server = tokio::spawn(async move {
        server.write_all(&[0; PACKETS * SHORTEST]).await.unwrap();
        server.read_exact(&mut [0; PACKETS]).await.unwrap();
    });
    let mut received = 0;
    let why = loop {
        match link.next().await {
            LinkEvent::Received(_, bytes) => {
                let answered = received / SHORTEST;
                received += bytes.len();
                for _ in answered..received / SHORTEST {
                    link.0.command(LinkCommand::Write(vec![0]));
                }
            }
            end => break end,
        }
    };
    assert_eq!(why, LinkEvent::Closed(ID, "closed by the platform".into()));
    server.await.unwrap();
}

#[tokio::test]
async fn tls_works_with_a_client_certificate() {
    let directory = tempfile::tempdir().unwrap();
    let (settings, acceptor) = tls_pair(directory.path(), "127.0.0.1");
    let (link, listener) = Link::connect(&settings).await;
    let server = acceptor.accept(listener.accept().await.unwrap().0).await;
    converse(link, server.unwrap()).await;
}

#[tokio::test]
async fn a_certificate_for_another_name_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let (settings, acceptor) = tls_pair(directory.path(), "other.example");
    let (mut link, listener) = Link::connect(&settings).await;
    let server = acceptor.accept(listener.accept().await.unwrap().0).await;
    assert!(server.is_err());
    let why = link.why_closed().await;
    assert!(why.starts_with("TLS: invalid peer certificate"), "{why}");
}

#[test]
fn errors_in_tls_files_name_the_key_and_the_file() {
    let directory = tempfile::tempdir().unwrap();
    let (good, _) = tls_pair(directory.path(), "127.0.0.1");
    check_tls(&good).unwrap();
    let error = |change: fn(&mut Settings)| {
        let mut settings = good.clone();
        change(&mut settings);
        let error = check_tls(&settings).unwrap_err().to_string();
        error.replace(directory.path().to_str().unwrap(), "")
    };
    assert_eq!(
        error(|settings| settings.ca_file = settings.key_file.clone()),
        "platform.ca_file /key.pem: it holds no certificate in PEM form"
    );
    assert_eq!(
        error(|settings| settings.key_file = settings.ca_file.clone()),
        "platform.key_file /cert.pem: it holds no unencrypted key in PEM form"
    );
    assert!(error(|settings| settings.key_file = None).starts_with("give both"));
    assert!(error(|settings| settings.tls = false).starts_with("platform.tls is false"));
}
