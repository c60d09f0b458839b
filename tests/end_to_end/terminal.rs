//! What a platform in a process of its own gets from the unit. Commands, the data connection and
//! the first configuration are in `scenarios/terminal-*.toml`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::ops::RangeBounds;
use std::process::Stdio;
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Instant;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::common::{Background, Finished, PATIENCE, Up, eventually, lab, running, send};

const EACH_SECOND: [&str; 3] = [
    "FLEET_ON=true",
    "FLEET_IN_PERIOD=1",
    "SERVER_CHECK_IN_PERIOD=1",
];

/// `eracall-lab platform`.
struct Platform {
    process: Background,
    address: String,
    lines: Receiver<String>,
    /// What has been read of its log.
    log: Vec<Value>,
}

/// A position with a fix.
#[derive(Clone, Copy, Debug)]
struct Point {
    second: i64,
    from_memory: bool,
}

impl Platform {
    fn start(flags: &[&str]) -> Self {
        let mut command = lab();
        command
            .args(["platform", "--listen", "127.0.0.1:0"])
            .args(flags);
        let mut process = Background::start(command.stdin(Stdio::piped()));
        let output = BufReader::new(process.0.stdout.take().expect("piped"));
        let (sender, lines) = channel();
        thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        let mut platform = Self {
            process,
            address: String::new(),
            lines,
            log: Vec::new(),
        };
        platform.read_until(|platform| platform.count("listening") == 1);
        platform.address = platform.log[0]["address"].as_str().expect("a text").into();
        platform
    }

    /// A unit that reports to this platform each second.
    fn unit(&self) -> Up {
        let address = format!("SERVER_ADDRESS={}", self.address);
        let parameters = EACH_SECOND.into_iter().chain([address.as_str()]);
        Up::start(&Vec::from_iter(
            parameters.flat_map(|parameter| ["--param", parameter]),
        ))
    }

    fn order(&mut self, order: Value) {
        writeln!(self.process.0.stdin.as_mut().expect("piped"), "{order}").expect("it runs");
    }

    fn read_until(&mut self, holds: impl Fn(&Self) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        while !holds(self) {
            let left = deadline.saturating_duration_since(Instant::now());
            let line = self
                .lines
                .recv_timeout(left)
                .expect("the platform hears more");
            println!("{line}");
            self.log
                .push(serde_json::from_str(&line).expect("a JSON line"));
        }
    }

    fn count(&self, event: &str) -> usize {
        self.log
            .iter()
            .filter(|line| line["event"] == event)
            .count()
    }

    fn points(&self) -> Vec<Point> {
        let positions = self.log.iter().map(|line| &line["subrecords"][0]);
        let point = |position: &Value| {
            let time: jiff::Timestamp = position["time"].as_str()?.parse().ok()?;
            let (second, from_memory) = (time.as_second(), position["from_memory"] == true);
            (position["valid"] == true).then_some(Point {
                second,
                from_memory,
            })
        };
        positions.filter_map(point).collect()
    }

    /// Reads on until this many more points have come that were not from memory.
    fn read_live_points(&mut self, more: usize) {
        let live = |platform: &Self| {
            platform
                .points()
                .iter()
                .filter(|point| !point.from_memory)
                .count()
        };
        let wanted = live(self) + more;
        self.read_until(|platform| live(platform) >= wanted);
    }
}

/// The number of points in the outbox, once it is in this range.
fn await_backlog(up: &Up, range: impl RangeBounds<u64>) -> u64 {
    let mut points = None;
    eventually("the outbox holds that many points", || {
        let outbox = serde_json::from_str::<Value>(&up.ctl(&["outbox", "--json"]).output);
        points = outbox.unwrap_or_default()["points"].as_u64();
        points.is_some_and(|points| range.contains(&points))
    });
    points.expect("it has just been read")
}

#[test]
fn every_point_arrives_in_order_though_the_link_is_cut_and_the_daemon_killed() {
    let mut platform = Platform::start(&[]);
    let up = platform.unit();
    platform.read_live_points(3);
    platform.order(json!({ "link": "away" }));
    platform.read_until(|platform| platform.count("disconnected") == 1);
    let before_cut = platform.points();

    let at_kill = await_backlog(&up, 4..);
    send(up.daemon(), Signal::SIGKILL);
    eventually("it is dead", || running(up.daemon()).is_none());
    let at_return = await_backlog(&up, at_kill + 4..);
    platform.order(json!({ "link": "back" }));
    platform.read_live_points(3);

    let mut points = platform.points();
    let from_memory = points[before_cut.len()..]
        .iter()
        .take_while(|point| point.from_memory);
    assert!(from_memory.count() as u64 >= at_return, "{points:?}");
    // The point that was on its way when the link was cut may come twice.
    points.dedup_by_key(|point| point.second);
    assert!(points.is_sorted_by_key(|point| point.second), "{points:?}");
    // No point can be made while the daemon is dead. That is the only gap.
    let runs = Vec::from_iter(points.chunk_by(|a, b| a.second + 1 == b.second));
    let last_before_kill = before_cut.last().unwrap().second + at_kill as i64 - 1;
    assert!(
        runs.len() <= 2 && runs[0].last().unwrap().second >= last_before_kill,
        "{runs:?}"
    );
    await_backlog(&up, 0..=0);
}

fn delivers_once_to(server: &str) {
    let mut platform = Platform::start(&["--imitate", server]);
    let up = platform.unit();
    // Longer than the wait after which an unconfirmed point would be sent again.
    platform.read_live_points(7);
    let points = platform.points();
    assert!(
        points.is_sorted_by(|a, b| a.second + 1 == b.second),
        "{points:?}"
    );
    assert_eq!(
        (platform.count("connected"), platform.count("malformed")),
        (1, 0)
    );
    await_backlog(&up, 0..=0);
}

#[test]
fn traccar_gets_each_point_once() {
    delivers_once_to("traccar");
}

#[test]
fn kuznetsovin_gets_each_point_once() {
    delivers_once_to("kuznetsovin");
}

#[test]
fn go_egts_gets_each_point_once() {
    delivers_once_to("go-egts");
}

#[test]
fn salara_gets_each_point_once() {
    delivers_once_to("salara");
}

#[test]
fn over_tls_the_unit_logs_in_only_to_the_platform_that_it_trusts() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name).display().to_string();
    let [mut trusted, mut other] = ["trusted", "other"].map(|name| {
        let pair = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
        let (certificate, key) = (path(&format!("{name}.pem")), path(&format!("{name}.key")));
        fs::write(&certificate, pair.cert.pem()).unwrap();
        fs::write(&key, pair.signing_key.serialize_pem()).unwrap();
        Platform::start(&[
            "--certificate",
            &certificate,
            "--key",
            &key,
            "--login",
            "unit:sesame",
        ])
    });
    let scenario = format!(
        r#"parameters = {{ FLEET_ON = true, FLEET_IN_PERIOD = 1, SERVER_ADDRESS = "{}" }}
        config.platform = {{ tls = true, ca_file = "{}", user = "unit", password = "sesame" }}
        steps = [
          {{ ask = "status", answer.platform.last_error.contains = "TLS: invalid peer certificate" }},
          {{ ask = "outbox", answer.points.min = 2 }},
          {{ do = "ctl", args = "param set SERVER_ADDRESS {}" }},
          {{ ask = "outbox", answer.points = 0 }},
        ]"#,
        other.address,
        path("trusted.pem"),
        trusted.address,
    );
    fs::write(path("tls.toml"), scenario).unwrap();
    assert_eq!(
        Finished::run(lab().args(["run", &path("tls.toml")])).status,
        Some(0)
    );
    trusted
        .read_until(|platform| platform.count("authorised") == 1 && !platform.points().is_empty());
    other.process.end(Signal::SIGTERM);
    assert!(
        other
            .lines
            .iter()
            .all(|line| !line.contains(r#""event":"record""#))
    );
}
