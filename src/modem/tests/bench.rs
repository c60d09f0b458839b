//! The adapter on a pty with a scripted module, and no ModemManager.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::{CallId, CallProgress, ModemEvent, Release};
use eracall_unit::ports::transfer::TransferEvent;
use tempfile::TempDir;
use tokio::time::{sleep, timeout};

use crate::events::{self, Events, Inbox};
use crate::modem::manager::{Absence, Manager};
use crate::modem::{Handle, Settings, spawn_with};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(30);
const POLLS: [&str; 2] = ["AT+CLCC", "AT+CMEE?"];

#[derive(Default)]
pub struct Script {
    /// What follows `+CLCC: `.
    pub call: Option<&'static str>,
    /// Each is used once, in place of the usual answer. A dial that gets one makes no call.
    pub answers: HashMap<&'static str, VecDeque<&'static str>>,
    /// A call that stays in the list whatever is done.
    pub stuck_call: Option<&'static str>,
    pub dials_silently: bool,
    pub silent: bool,
    heard: Vec<String>,
    polls: usize,
}

impl Script {
    fn answer(&mut self, command: &str) -> String {
        if self.silent || command.is_empty() {
            self.silent &= command != "AT+CFUN=1,1";
            return String::new();
        }
        if POLLS.contains(&command) {
            self.polls += 1;
        } else {
            self.heard.push(command.into());
        }
        if let Some(answer) = self.answers.get_mut(command).and_then(VecDeque::pop_front) {
            return answer.into();
        }
        match (command, self.call) {
            ("AT+CMEE?", _) => return "+CMEE: 1\r\nOK".into(),
            ("AT+CLCC", call) => {
                let calls = self.stuck_call.into_iter().chain(call);
                return String::from_iter(calls.map(|call| format!("+CLCC: {call}\r\n"))) + "OK";
            }
            ("AT#MSDSEND", _) => return "> ".into(),
            ("AT+CHUP" | "ATH", _) => self.call = None,
            ("ATA", _) => self.call = Some("1,1,0,0,0"),
            ("AT+CECALL=2" | "AT+CECALL=3" | "ATD112;", _) => {
                self.call = Some("1,0,2,0,0,\"112\",129");
                if self.dials_silently {
                    return String::new();
                }
            }
            _ => {}
        }
        "OK".into()
    }
}

pub struct Bench {
    pub handle: Handle,
    pub events: Events,
    inbox: Inbox,
    script: Arc<Mutex<Script>>,
    far_end: File,
    _near_end: OwnedFd,
    _folder: TempDir,
}

impl Bench {
    /// With the `telit` profile the module sends the MSD.
    pub fn new(profile: &str, script: Script) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("at");
        let (far_end, near_end) = crate::testing::pty(&link);
        let script = Arc::new(Mutex::new(script));
        let (port, shared) = (far_end.try_clone().unwrap(), script.clone());
        std::thread::spawn(move || play(&port, &shared));
        let settings = Settings {
            at_port: Some(link),
            profile: profile.into(),
            ..Settings::default()
        };
        let (events, inbox) = events::channel();
        let manager = Manager::absent(Absence::NotRunning);
        Self {
            handle: spawn_with(manager, settings, profile == "telit", events.clone()),
            events,
            inbox,
            script,
            far_end,
            _near_end: near_end,
            _folder: folder,
        }
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    pub fn say(&self, lines: &str) {
        write!(&self.far_end, "\r\n{lines}\r\n").unwrap();
    }

    /// The commands since the set-up or the last look, polling aside.
    pub fn heard(&self) -> Vec<String> {
        let mut heard = std::mem::take(&mut self.script().heard);
        let set_up = [
            "ATE0",
            "AT+CMEE=1",
            "AT+COLP=0",
            "AT#ECALLURC=2",
            "AT#DIALMODE=2",
            "AT+CECALL=?",
        ];
        heard.retain(|command| !set_up.contains(&command.as_str()));
        heard
    }

    /// As [`Self::heard`], without the switching on of the radio, which runs beside the call.
    pub fn commands(&self) -> Vec<String> {
        let mut heard = self.heard();
        heard.retain(|command| command != "AT+CFUN=1");
        heard
    }

    pub async fn hears(&self, command: &str) {
        self.until(|script| script.heard.iter().any(|it| it == command))
            .await;
    }

    pub async fn is_polled(&self, times: usize) {
        let enough = self.script().polls + times;
        self.until(|script| script.polls >= enough).await;
    }

    async fn until(&self, holds: impl Fn(&Script) -> bool) {
        let wait = async {
            while !holds(&self.script()) {
                sleep(Duration::from_millis(2)).await;
            }
        };
        timeout(PATIENCE, wait).await.expect("it never happened");
    }

    pub async fn next<T>(&mut self, pick: impl Fn(Event) -> Option<T>) -> T {
        loop {
            let event = timeout(PATIENCE, self.inbox.next()).await;
            if let Some(found) = pick(event.expect("it never happened").unwrap()) {
                return found;
            }
        }
    }

    pub async fn progress(&mut self) -> CallProgress {
        self.next(|event| match event {
            Event::Modem(ModemEvent::Call(_, progress)) => Some(progress),
            _ => None,
        })
        .await
    }

    pub async fn end(&mut self) -> Release {
        loop {
            if let CallProgress::Ended(release) = self.progress().await {
                return release;
            }
        }
    }

    pub async fn transfer(&mut self) -> (CallId, TransferEvent) {
        self.next(|event| match event {
            Event::Transfer(id, event) => Some((id, event)),
            _ => None,
        })
        .await
    }

    pub async fn port_health(&mut self) -> Health {
        self.next(|event| match event {
            Event::Health(Component::AtPort, health) => Some(health),
            _ => None,
        })
        .await
    }
}

fn play(mut port: &File, script: &Mutex<Script>) {
    let (mut command, mut byte) = (String::new(), [0]);
    while port.read_exact(&mut byte).is_ok() {
        match byte[0] {
            b'\r' | 0x1a => {
                let answer = script.lock().unwrap().answer(&std::mem::take(&mut command));
                let _ = port.write_all(format!("\r\n{answer}\r\n").as_bytes());
            }
            0x1b => {}
            byte => command.push(byte.into()),
        }
    }
}
