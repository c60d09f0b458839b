//! The interface as a head unit's screen sees it.

use std::collections::HashMap;

use eracall::api::{BUS_NAME, ControlProxy, Error};
use futures_util::StreamExt;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use zbus::fdo::PropertiesProxy;
use zbus::{Connection, MessageStream, OwnedVariant, Proxy};

use crate::bench::{Bench, PATIENCE, Role};

const PATH: &str = "/org/eracall/Unit1";

pub async fn connect(bench: &Bench) -> Connection {
    let bus = zbus::connection::Builder::address(bench.address().as_str());
    bus.build().await.expect("the bus is up")
}

async fn soon<T>(next: impl Future<Output = Option<T>>) -> T {
    let next = tokio::time::timeout(PATIENCE, next).await;
    next.expect("it comes in time").expect("the bus stays up")
}

#[tokio::test]
async fn the_interface_is_as_released() {
    let bench = Bench::running(Role::Stranger);
    let bus = connect(&bench).await;
    let object = Proxy::new(&bus, BUS_NAME, PATH, BUS_NAME).await.unwrap();
    let xml = object.introspect().await.unwrap();
    let interfaces = xml.split_inclusive("</interface>");
    let interfaces =
        interfaces.filter_map(|text| Some(&text[text.find("  <interface name=\"org.eracall")?..]));
    let mut interfaces: Vec<_> = interfaces.collect();
    interfaces.sort();
    insta::assert_snapshot!("interface", interfaces.join("\n"));
}

#[tokio::test]
async fn a_screen_follows_a_call_by_its_properties() {
    let bench = Bench::running(Role::Member);
    let bus = connect(&bench).await;
    let properties = PropertiesProxy::new(&bus, BUS_NAME, PATH).await.unwrap();
    let mut changes = properties.receive_properties_changed().await.unwrap();
    let mut next_mode = async || loop {
        let change = soon(changes.next()).await;
        let (_, changed, _): (String, HashMap<String, OwnedVariant>, Vec<String>) =
            change.message().body().deserialize().unwrap();
        if let Some(mode) = changed.get("Mode") {
            assert!(!changed.contains_key("Version"), "only what has changed");
            let can_cancel = bool::try_from(&changed["CanCancel"]).unwrap();
            break (<&str>::try_from(mode).unwrap().to_owned(), can_cancel);
        }
    };
    let control = ControlProxy::new(&bus).await.unwrap();
    control.sos().await.unwrap();
    assert_eq!(next_mode().await, ("emergency_call".into(), true));
    control.cancel().await.unwrap();
    assert_eq!(next_mode().await, ("era".into(), false));
    assert!(matches!(control.cancel().await, Err(Error::Refused(_))));
    assert!(matches!(
        control.set_input("pin9", true).await,
        Err(Error::Invalid(_))
    ));
}

#[tokio::test]
async fn a_stranger_may_read_but_neither_act_nor_learn_the_vin() {
    let bench = Bench::running(Role::Stranger);
    for command in [
        "call",
        "status",
        "watch",
        "doctor",
        "events",
        "param get VEHICLE_VIN",
    ] {
        bench.fails(command, 1, "group eracall-control");
    }
    let bus = connect(&bench).await;
    let public = Proxy::new(&bus, BUS_NAME, PATH, BUS_NAME).await.unwrap();
    assert_eq!(public.get_property::<String>("Mode").await.unwrap(), "era");

    // Each event goes out on both interfaces, the public one first.
    let mut signals =
        MessageStream::for_match_rule("type='signal',path='/org/eracall/Unit1'", &bus, None)
            .await
            .unwrap();
    let daemon = Pid::from_raw(bench.daemon.as_ref().unwrap().0.id().try_into().unwrap());
    for broken in ["first = 1", "second = 2"] {
        std::fs::write(bench.path("eracall.toml"), broken).unwrap();
        kill(daemon, Signal::SIGHUP).unwrap();
        loop {
            let signal = soon(signals.next()).await.unwrap();
            match signal.header().member().unwrap().as_str() {
                "Event" => break,
                member => assert_eq!(member, "PropertiesChanged"),
            }
        }
    }
}

#[test]
fn the_daemon_outlives_the_bus_and_returns_to_it() {
    let mut bench = Bench::new();
    bench.start_daemon();
    bench.fails("status", 1, "cannot reach the system bus");
    bench.start_bus(Role::Member);
    bench.wait_for_daemon();
    bench.succeeds("passengers 3");

    bench.bus = None;
    bench.start_bus(Role::Member);
    bench.wait_for_daemon();
    assert_eq!(bench.succeeds("status --json").json()["passengers"], 3);
}
