//! The daemon on real Linux services, between emulated hardware and an emulated far end.
//!
//! `demo`, `up` and `run` are each a job on this one stack, and read its one [`Timeline`].

mod accelerometer;
mod bus;
mod configuration;
mod control;
pub mod disk;
mod far_end;
mod gnss;
mod journal;
mod observation;
mod priority;
mod process;
mod services;
pub mod setup;
mod sound;
mod wording;

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use eracall_unit::parameters::{ASI15_TRESHOLD, ECALL_SOS_BUTTON_TIME};
use serde_json::Value;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::task::LocalSet;
use tokio::time::{sleep, timeout};

pub use accelerometer::Motion;
pub use configuration::RESERVED_KEYS;
pub use far_end::Behaviour;
pub use gnss::Log;
pub use journal::Screen;
pub use observation::{Category, Lane, Observation, Seen, Timeline, Via};
pub use services::Service;

use crate::module::Control;
use accelerometer::Accelerometer;
use control::Controller;
use far_end::FarEnd;
use journal::Journal;
use process::{POLL_INTERVAL, Programs, START_LIMIT, Sandbox};
use services::Services;
use setup::{Part, Setup};

/// Starts a stack, runs `job` on it, and takes it down. `None` if a signal ended it first.
pub fn run<T>(
    setup: Setup,
    out: Option<&Path>,
    screen: Screen,
    job: impl AsyncFnOnce(&Stack) -> Result<T>,
) -> Result<Option<T>> {
    let programs = Programs::find()?;
    let out = out.map(journal::prepare_folder).transpose()?;
    // Children are tethered to the thread that starts them, so that must be this one.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    LocalSet::new().block_on(&runtime, async {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        let mut hang_up = signal(SignalKind::hangup())?;

        let directory = private_directory()?;
        let sandbox = Arc::new(Sandbox {
            programs,
            directory: directory.path().into(),
            out,
        });
        let timeline = Timeline::new();
        let mut journal = Journal::open(&sandbox, screen)?;
        let (far_end, audio) = FarEnd::start(&sandbox, &setup, &timeline).await?;
        let stack = Stack::assemble(setup, sandbox, far_end, timeline)?;
        let work = async {
            stack.start().await?;
            job(&stack).await
        };
        let outcome = tokio::select! {
            outcome = work => outcome.map(Some),
            never = journal.follow(&stack.timeline) => match never {},
            _ = interrupt.recv() => Ok(None),
            _ = terminate.recv() => Ok(None),
            _ = hang_up.recv() => Ok(None),
        };
        journal.catch_up(&stack.timeline);
        stack.services.stop_all().await;
        audio.finish().await;
        outcome
    })
}

/// Its path is short and plain, as socket addresses and the services' option strings need.
fn private_directory() -> Result<tempfile::TempDir> {
    const LONGEST_PARENT: usize = 60;
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/._-".contains(&byte);
    let preferred = std::env::temp_dir();
    let fits = preferred
        .to_str()
        .is_some_and(|path| path.len() <= LONGEST_PARENT && path.bytes().all(is_plain));
    let parent = if fits && preferred.is_absolute() && preferred.is_dir() {
        preferred
    } else {
        "/tmp".into()
    };
    let mut builder = tempfile::Builder::new();
    builder
        .prefix("eracall-lab-")
        .permissions(PermissionsExt::from_mode(0o700));
    builder
        .tempdir_in(&parent)
        .with_context(|| format!("cannot make a folder in {}", parent.display()))
}

pub struct Stack {
    pub setup: Setup,
    pub timeline: Timeline,
    pub services: Rc<Services>,
    pub far_end: FarEnd,
    pub eracallctl: Controller,
}

impl Stack {
    fn assemble(
        setup: Setup,
        sandbox: Arc<Sandbox>,
        far_end: FarEnd,
        timeline: Timeline,
    ) -> Result<Self> {
        let services = Rc::new(Services {
            sandbox: sandbox.clone(),
            receiver: gnss::Receiver::start()?,
            accelerometer: Accelerometer::start(
                setup.motion.as_ref(),
                setup.seed,
                timeline.clone(),
            )?,
            gpsd_port: gnss::gpsd::Port::reserve()?,
            module_socket: far_end.module.socket().into(),
            timeline: timeline.clone(),
            processes: Default::default(),
            disk: Default::default(),
            tracer: Default::default(),
        });
        Ok(Self {
            setup,
            timeline,
            services,
            far_end,
            eracallctl: Controller(sandbox),
        })
    }

    async fn start(&self) -> Result<()> {
        self.configure().await?;
        self.services
            .receiver
            .set_fix(self.setup.has(Part::Fix))
            .await;
        let start = async |part, service| match self.setup.has(part) {
            true => self.services.start(service).await,
            false => Ok(()),
        };
        let modem_manager = async {
            self.services.start(Service::Dbus).await?;
            start(Part::Modemmanager, Service::Modemmanager).await
        };
        // Not `try_join`: a service must not be dropped half started, while it still writes files.
        let (modem_manager, gpsd, sound, accelerometer) = tokio::join!(
            modem_manager,
            start(Part::Gpsd, Service::Gpsd),
            start(Part::Sound, Service::Sound),
            start(Part::Accelerometer, Service::Accelerometer),
        );
        modem_manager.and(gpsd).and(sound).and(accelerometer)?;

        self.services.start(Service::Daemon).await?;
        let (sender, mut watching) = watch::channel(false);
        tokio::task::spawn_local(
            self.eracallctl
                .clone()
                .watch_for_ever(self.timeline.clone(), sender),
        );
        let watching = timeout(START_LIMIT, watching.wait_for(|watching| *watching))
            .await
            .map(drop);
        watching.context("`eracallctl watch` does not start")?;
        let armed = self
            .eracallctl
            .ask_until(&["status"], START_LIMIT, |status| self.check_armed(status));
        armed
            .await
            .with_context(|| format!("the daemon has not found its devices{}", self.daemon_log()))
    }

    async fn configure(&self) -> Result<()> {
        let Services {
            sandbox,
            gpsd_port,
            accelerometer,
            ..
        } = &*self.services;
        sound::write_alsa_configuration(sandbox)?;
        std::fs::create_dir(self.state_directory())?;
        let text = configuration::generate(
            &self.setup,
            sandbox,
            &self.far_end,
            gpsd_port.address,
            accelerometer.address,
        )?;
        let file = self.services.configuration_file();
        std::fs::write(&file, text).with_context(|| format!("cannot write {}", file.display()))?;
        let reply = self
            .eracallctl
            .run(&[Path::new("check-config"), &file])
            .await?;
        ensure!(
            reply.success,
            "the daemon would refuse this configuration:\n{}",
            reply.errors
        );
        Ok(())
    }

    /// The daemon has found every device that it was given.
    fn check_armed(&self, status: &Value) -> Result<()> {
        let check = |component: &str| {
            let mut checks = status["checks"].as_array().into_iter().flatten();
            let check = checks.find(|check| check["component"] == component);
            check.unwrap_or(&Value::Null)
        };
        for (part, component) in [(Part::Gpsd, "gnss"), (Part::Accelerometer, "accelerometer")] {
            let check = check(component);
            let works = matches!(check["level"].as_str(), Some("sound" | "warning"));
            ensure!(works || !self.setup.has(part), "{component}: {check}");
        }
        let has_modem =
            self.setup.has(Part::Modemmanager) && !self.setup.module.contains(&Control::Vanish);
        let found = status["network"] != "no_modem";
        ensure!(found || !has_modem, "modem: {}", check("modem"));
        Ok(())
    }

    /// The variables with which `eracallctl`, `mmcli` and `aplay` reach this stack.
    pub fn environment(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.services.sandbox.environment().into_iter()
    }

    pub fn state_directory(&self) -> PathBuf {
        configuration::state_directory(&self.services.sandbox)
    }

    /// The end of the daemon's log, to follow a message.
    pub fn daemon_log(&self) -> String {
        process::log_tail(
            &self
                .services
                .sandbox
                .kept(&format!("{}.log", Service::Daemon)),
        )
    }

    /// Plays the NMEA in about the time `over`, and returns when the daemon has its last position.
    pub async fn drive(&self, over: Duration) {
        /// About a metre.
        const SAME_PLACE: f64 = 1e-5;
        /// Several epochs of the generated drive, which goes on meanwhile.
        const NEARBY: f64 = 2e-3;
        let log = self.setup.log.as_ref();
        let text = match log {
            Some(log) => format!(
                "drives as in {}: {} epochs of NMEA",
                log.name,
                log.epochs.len()
            ),
            None => "drives through Moscow at 56 km/h (generated NMEA)".into(),
        };
        self.timeline.note(Lane::Vehicle, text);
        let last = self.services.receiver.play(log, over).await;
        let Some((latitude, longitude)) = last.filter(|_| self.setup.has(Part::Gpsd)) else {
            return;
        };
        let tolerance = if log.is_some() { SAME_PLACE } else { NEARBY };
        let arrived = self
            .eracallctl
            .ask_until(&["status"], Duration::from_secs(10), |status| {
                let near = |key, degrees: f64| {
                    status["position"][key]
                        .as_f64()
                        .is_some_and(|known| (known - degrees).abs() < tolerance)
                };
                ensure!(near("latitude", latitude) && near("longitude", longitude));
                Ok(())
            });
        if arrived.await.is_err() {
            self.timeline.note(
                Lane::Lab,
                "the last position of the NMEA has not reached the unit",
            );
        }
    }

    /// Begins to play `motion`, and tells whether the detector should call on it.
    pub fn shake(&self, motion: &Motion) -> bool {
        self.timeline.note(
            Lane::Vehicle,
            format!("the sensor feels: {}", motion.source),
        );
        self.services
            .accelerometer
            .play(motion, self.setup.factory().get(ASI15_TRESHOLD))
    }

    /// True once the daemon has read all the motion that was played; false if it stops reading.
    pub async fn motion_played(&self) -> bool {
        const PATIENCE: Duration = Duration::from_secs(10);
        let backlog = || self.services.accelerometer.backlog();
        loop {
            let before = backlog();
            let moved = async {
                while backlog() == before {
                    sleep(POLL_INTERVAL).await;
                }
            };
            if before == 0 || timeout(PATIENCE, moved).await.is_err() {
                return before == 0;
            }
        }
    }

    pub async fn set_input(&self, line: &str, on: bool) -> Result<()> {
        self.timeline.record(
            Lane::Vehicle,
            Seen::Input {
                line: line.into(),
                on,
            },
        );
        self.eracallctl
            .succeed(&["input", line, if on { "on" } else { "off" }])
            .await
    }

    pub async fn press(&self, line: &str, time: Duration) -> Result<()> {
        self.set_input(line, true).await?;
        sleep(time).await;
        self.set_input(line, false).await
    }

    pub async fn press_sos(&self) -> Result<()> {
        const MARGIN: Duration = Duration::from_millis(300);
        self.press(
            "sos",
            self.setup.factory().get(ECALL_SOS_BUTTON_TIME) + MARGIN,
        )
        .await
    }

    pub async fn control_module(&self, control: Control) {
        let replugs = matches!(control, Control::Vanish | Control::Return);
        self.far_end.module.control(control);
        if replugs {
            // It fails for a module that has vanished, after ModemManager has let go of it.
            let _ =
                bus::announce_module(&self.services.sandbox, &self.services.module_socket).await;
        }
    }
}
