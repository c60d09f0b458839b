//! The daemon on real Linux services, between emulated hardware and an emulated far end.
//!
//! `demo`, `up` and `run` are each a job on this one stack, and read its one [`Timeline`].

mod accelerometer;
mod bus;
mod configuration;
mod control;
pub mod disk;
mod evidence;
mod far_end;
mod gnss;
mod journal;
pub mod outcome;
mod priority;
mod process;
mod services;
mod session;
pub mod setup;
mod sound;
pub mod wording;

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use eracall_unit::parameters::{ASI15_TRESHOLD, ECALL_SOS_BUTTON_TIME};
use indicatif::ProgressBar;
use serde_json::Value;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

pub use accelerometer::Motion;
pub use configuration::RESERVED_KEYS;
pub use evidence::{CallAudio, Evidence};
pub use far_end::WAV_FORMAT;
pub use gnss::Log;
pub use journal::Screen;
pub use services::{service_environment, service_settings};
pub use session::{run, run_for_report};
pub use setup::Behaviour;

use crate::module::Control;
use crate::observation::{Lane, Seen, Service, Timeline};
use accelerometer::Accelerometer;
use control::Controller;
use evidence::Collector;
use far_end::FarEnd;
use process::{POLL_INTERVAL, START_LIMIT, Sandbox};
use services::Services;
use setup::{Part, Setup};

pub struct Stack {
    pub setup: Setup,
    pub timeline: Timeline,
    pub services: Rc<Services>,
    pub far_end: FarEnd,
    pub eracallctl: Controller,
    /// Its message tells a terminal what the lab waits for.
    pub progress: ProgressBar,
    collector: Collector,
}

impl Stack {
    fn assemble(
        setup: Setup,
        sandbox: Arc<Sandbox>,
        far_end: FarEnd,
        collector: &Collector,
        progress: ProgressBar,
    ) -> Result<Self> {
        let timeline = collector.timeline.clone();
        let services = Rc::new(Services {
            sandbox: sandbox.clone(),
            receiver: gnss::Receiver::start(collector.clone())?,
            accelerometer: Accelerometer::start(
                setup.motion.as_ref(),
                setup.seed,
                timeline.clone(),
            )?,
            gpsd_port: gnss::gpsd::Port::reserve()?,
            module: far_end.module.clone(),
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
            progress,
            collector: collector.clone(),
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

    /// Plays the NMEA in about the time `over`, and returns when the daemon has judged its end.
    pub async fn drive(&self, over: Duration) {
        /// About a metre.
        const SAME_PLACE: f64 = 1e-5;
        /// Several epochs of the generated drive, which goes on meanwhile.
        const NEARBY: f64 = 2e-3;
        /// For so long an unchanged position that is in doubt shows that the log has been read.
        const DOUBT_TIME: Duration = Duration::from_millis(500);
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
        self.progress.set_message("playing the NMEA");
        let last = self.services.receiver.play(log, over).await;
        let Some((latitude, longitude)) = last.filter(|_| self.setup.has(Part::Gpsd)) else {
            return;
        };
        let tolerance = if log.is_some() { SAME_PLACE } else { NEARBY };
        // A hang shows only as real time passes, however fast the log is played.
        let is_frozen = log.is_some_and(|log| log.ends_frozen());
        let doubted = std::sync::Mutex::new(None);
        let arrived = self
            .eracallctl
            .ask_until(&["status"], Duration::from_secs(10), |status| {
                let near = |key, degrees: f64| {
                    status["position"][key]
                        .as_f64()
                        .is_some_and(|known| (known - degrees).abs() < tolerance)
                };
                let position = &status["position"];
                if position["doubt"].is_string()
                    && let Ok(mut doubted) = doubted.lock()
                {
                    doubted.take_if(|(time, _)| *time != position["time"]);
                    let first_seen = (position["time"].clone(), std::time::Instant::now());
                    if doubted.get_or_insert(first_seen).1.elapsed() >= DOUBT_TIME {
                        ensure!(!is_frozen || position["trusted"] == false);
                        return Ok(());
                    }
                }
                ensure!(!is_frozen && near("latitude", latitude) && near("longitude", longitude));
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
        self.collector.motion(&motion.source, &motion.recording);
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
            if before > 0 {
                let text = format!("playing the acceleration: {before} samples are left");
                self.progress.set_message(text);
            }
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
            let _ = bus::announce_module(&self.services.sandbox, &self.services.module).await;
        }
    }
}
