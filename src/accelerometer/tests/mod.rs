//! The adapter on the real libiio. All signals are generated.

mod board;
mod failures;
mod local;
mod sensors;
mod settings;

use std::f32::consts::PI;
use std::net::TcpListener;
use std::time::Duration;

use eracall_crash::GRAVITY;
use eracall_unit::Event;
use eracall_unit::ports::health::{Finding, Health};
use eracall_unit::ports::motion::{Crash, MotionCommand, MotionEvent, Side};
use glam::Vec3;

use super::{CrashSettings, Handle, spawn};
use crate::events::{self, Inbox};
use board::{Board, Chip};

const ALIGNED: &str = "mount_matrix = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]";
const PATIENCE: Duration = Duration::from_secs(60);

fn rest(_: f32) -> [Vec3; 2] {
    [Vec3::Z * GRAVITY, Vec3::ZERO]
}

/// A half-sine of 100 ms from `time` 0.
fn pulse(time: f32, peak_g: f32) -> f32 {
    peak_g * GRAVITY * (PI * (time / 0.1).clamp(0.0, 1.0)).sin()
}

/// At 1 s: ASI15 2.25 and 67.4 km/h.
fn frontal(time: f32) -> [Vec3; 2] {
    [
        Vec3::new(-pulse(time - 1.0, 30.0), 0.0, GRAVITY),
        Vec3::ZERO,
    ]
}

fn assert_frontal(crash: &Crash) {
    assert!((crash.asi15 - 2.25).abs() < 0.03, "{crash:?}");
    assert!((crash.delta_v_kmh - 67.4).abs() < 1.5, "{crash:?}");
    assert_eq!(crash.sides, [Side::Front]);
}

fn assert_crash_with_profile(found: &[MotionEvent]) {
    let is_crash = |event| matches!(event, &MotionEvent::Crash(_));
    let is_profile = |event| matches!(event, &MotionEvent::Profile(_));
    assert!(found.iter().any(is_crash), "no crash");
    assert!(found.iter().any(is_profile), "no profile");
}

struct Bench {
    handle: Handle,
    inbox: Inbox,
    board: Board,
}

impl Bench {
    fn new(settings: &str, chips: Vec<Chip>) -> Self {
        Self::with(settings, "", Vec::new(), chips)
    }

    /// The commands come before the first sample.
    fn with(settings: &str, crash: &str, commands: Vec<MotionCommand>, chips: Vec<Chip>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let settings = format!("uri = 'ip:{}'\n{settings}", listener.local_addr().unwrap());
        let crash: CrashSettings = toml::from_str(crash).unwrap();
        let (events, inbox) = events::channel();
        let handle = spawn(toml::from_str(&settings).unwrap(), crash, events);
        commands
            .into_iter()
            .for_each(|command| handle.command(command));
        let board = Board::serve(listener, chips);
        Self {
            handle,
            inbox,
            board,
        }
    }

    async fn health(&mut self) -> Health {
        until(&mut self.inbox, |event| match event {
            Event::Health(_, health) => Some(health),
            _ => None,
        })
        .await
    }

    /// What is found until the next fault, which is also how a chip's run ends.
    async fn run(&mut self) -> (Vec<MotionEvent>, Finding) {
        until_fault(&mut self.inbox).await
    }

    /// The last figures of the next run.
    async fn crash(&mut self) -> Option<Crash> {
        let (found, fault) = self.run().await;
        assert!(fault.cause.contains("no samples"), "{fault:?}");
        found.into_iter().rev().find_map(|event| match event {
            MotionEvent::CrashGrew(crash) => Some(crash),
            _ => None,
        })
    }

    fn attribute(&self, chip: usize, key: &str) -> String {
        self.board.0.lock().unwrap()[chip].attributes[key].clone()
    }
}

async fn until_fault(inbox: &mut Inbox) -> (Vec<MotionEvent>, Finding) {
    let mut found = Vec::new();
    let fault = until(inbox, |event| {
        match event {
            Event::Health(_, Health::Fault(finding)) => return Some(finding),
            Event::Motion(event) => found.push(event),
            _ => {}
        }
        None
    });
    let fault = fault.await;
    (found, fault)
}

async fn until<T>(inbox: &mut Inbox, mut pick: impl FnMut(Event) -> Option<T>) -> T {
    let search = async {
        loop {
            if let Some(picked) = pick(inbox.next().await.unwrap()) {
                return picked;
            }
        }
    };
    tokio::time::timeout(PATIENCE, search).await.unwrap()
}
