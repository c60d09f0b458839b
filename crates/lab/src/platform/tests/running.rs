//! The running platform: its socket, TLS and SMS.

use std::time::Duration;

use eracall_egts::session::{Output, Session, Settings};
use eracall_egts::wire::*;
use serde_json::json;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::session::identity;
use crate::platform::*;

/// Authorises over `stream`, and gives the first record that the platform sends after that.
async fn first_record(stream: &mut (impl AsyncRead + AsyncWrite + Unpin)) -> Record<'static> {
    let now = Duration::ZERO;
    let mut session = Session::new(identity(7), Settings::default(), 1);
    session.start(now);
    session.handle_connected(now);
    loop {
        match session.poll_output(now) {
            Some(Output::Write(bytes)) => stream.write_all(&bytes).await.unwrap(),
            Some(Output::Received { record, .. }) => return record,
            Some(_) => {}
            None => session.handle_bytes(now, &[stream.read_u8().await.unwrap()]),
        }
    }
}

async fn wait_for(events: &mut UnboundedReceiver<Event>, wanted: Event) {
    while events.recv().await.unwrap() != wanted {}
}

fn query() -> Order {
    serde_json::from_value(json!({ "get": "ECALL_ON" })).unwrap()
}

#[tokio::test]
async fn an_order_waits_for_the_unit_and_outlasts_an_outage() {
    let (platform, mut events) = Platform::start(Options::default()).await.unwrap();
    assert!(platform.address().ip().is_loopback());
    let expected = query()
        .to_record(platform.send(&query()).unwrap())
        .unwrap()
        .data;

    let mut stream = TcpStream::connect(platform.address()).await.unwrap();
    assert_eq!(first_record(&mut stream).await.data, expected);
    platform.go_away();
    wait_for(&mut events, Event::Disconnected).await;
    assert!(TcpStream::connect(platform.address()).await.is_err());

    platform.come_back().await.unwrap();
    let mut stream = TcpStream::connect(platform.address()).await.unwrap();
    assert_eq!(first_record(&mut stream).await.data, expected);
}

#[tokio::test]
async fn it_serves_tls() {
    let issued = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    let directory = tempfile::tempdir().unwrap();
    let [certificate, key] = ["certificate.pem", "key.pem"].map(|name| directory.path().join(name));
    std::fs::write(&certificate, issued.cert.pem()).unwrap();
    std::fs::write(&key, issued.signing_key.serialize_pem()).unwrap();
    let options = Options {
        tls: Some(Tls { certificate, key }),
        ..Options::default()
    };
    let (platform, _events) = Platform::start(options).await.unwrap();
    platform.send(&query()).unwrap();

    let mut roots = RootCertStore::empty();
    roots.add(issued.cert.der().clone()).unwrap();
    let config = ClientConfig::builder_with_provider(server::crypto_provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let stream = TcpStream::connect(platform.address()).await.unwrap();
    let connector = tokio_rustls::TlsConnector::from(std::sync::Arc::new(config));
    let mut stream = connector
        .connect("localhost".try_into().unwrap(), stream)
        .await
        .unwrap();
    assert_eq!(
        first_record(&mut stream).await.recipient_service,
        Service::COMMANDS
    );
}

#[tokio::test]
async fn an_sms_from_the_unit_gives_the_msd_and_the_answer() {
    let (platform, _events) = Platform::start(Options::default()).await.unwrap();
    let reply = |service, subrecord| {
        let record = Record::from_device(service).with(&subrecord).unwrap();
        let events = platform.handle_sms(&eracall_egts::sms::encode(1, &record).unwrap());
        events.unwrap().last().unwrap().to_json()
    };
    assert_eq!(
        reply(
            Service::ECALL,
            Subrecord::RawMsd(RawMsd {
                format: 1,
                msd: &[2, 0xab]
            })
        ),
        json!({ "event": "msd", "via": "sms", "msd": "02ab" })
    );

    let (command_id, sms) = platform.sms(&query()).unwrap();
    let records = eracall_egts::sms::decode(&sms).unwrap();
    let Some(Ok(Subrecord::Command(command))) = records[0].subrecords().next() else {
        panic!("not a command");
    };
    let value = Reply {
        address: 0,
        code: 0x0210,
        data: &[1],
    };
    assert_eq!(
        reply(
            Service::COMMANDS,
            Subrecord::Command(command.confirm(Confirmation::OK, Some(value)))
        ),
        json!({
            "event": "confirmation", "via": "sms", "command_id": command_id,
            "confirmation": "OK", "code": 0x0210, "value": "true", "data": "01",
        })
    );
}
