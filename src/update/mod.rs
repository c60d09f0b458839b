//! The firmware service's disk and installers. When to use them is the terminal's decision.

mod download;
mod rauc;
mod settings;
mod spool;
mod system;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use eracall_egts::wire::ResultCode;
use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::update::{Kind, ObjectId, UpdateCommand, UpdateEvent};
use tokio::sync::mpsc;
use tokio::task::{JoinError, spawn_blocking};
use tokio::time::{Instant, sleep, sleep_until};

use self::settings::Installer;
pub use self::settings::Settings;
use self::spool::Spool;
use self::system::Trouble;
use crate::events::Events;
use crate::threads::lock;

const EXPIRY_INTERVAL: Duration = Duration::from_hours(1);
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_mins(10);

/// The loop's end.
pub struct Handle(mpsc::UnboundedSender<UpdateCommand>);

impl Handle {
    /// Never waits.
    pub fn command(&self, command: UpdateCommand) {
        // The task ends only with the runtime.
        let _ = self.0.send(command);
    }
}

/// Deletes every download, since a block of parameters may name the vehicle.
pub fn erase_downloads(settings: &Settings, state_directory: &Path) -> std::io::Result<()> {
    spool::erase(&directory(settings, state_directory))
}

fn directory(settings: &Settings, state_directory: &Path) -> PathBuf {
    (settings.directory.clone()).unwrap_or(state_directory.join("updates"))
}

/// `state_directory` is the store's.
pub fn spawn(settings: Settings, state_directory: &Path, events: Events) -> Handle {
    let directory = directory(&settings, state_directory);
    if settings.installer != Installer::None {
        tokio::spawn(find_installer(settings.clone(), events.clone()));
    }
    let (handle, commands) = mpsc::unbounded_channel();
    tokio::spawn(run(directory, settings, commands, events));
    Handle(handle)
}

async fn find_installer(settings: Settings, events: Events) {
    let mut pause = FIRST_RETRY;
    while report_slot(&settings, &events).await.is_err() {
        sleep(pause).await;
        pause = LONGEST_RETRY.min(2 * pause);
    }
}

/// A missing installer stops no call, so it is only a warning.
async fn report_slot(settings: &Settings, events: &Events) -> Result<(), Trouble> {
    let slot = system::booted(settings).await.inspect_err(|trouble| {
        let advice = match settings.installer {
            Installer::Rauc => "check that `rauc status` works for the daemon's user",
            _ => "update.command must print the running slot when it is given `booted`",
        };
        events.health(Component::Installer, Health::warning(trouble, advice));
    })?;
    events.health(Component::Installer, Health::Sound);
    events.send(Event::Update(UpdateEvent::Booted(slot)));
    Ok(())
}

async fn run(
    directory: PathBuf,
    settings: Settings,
    mut commands: mpsc::UnboundedReceiver<UpdateCommand>,
    events: Events,
) -> Result<(), JoinError> {
    let limits = settings.clone();
    let spool = spawn_blocking(|| Spool::open(directory, limits)).await?;
    let worker = Worker {
        spool: Arc::new(Mutex::new(spool)),
        settings,
        events,
    };
    let mut next_expiry = Instant::now() + EXPIRY_INTERVAL;
    loop {
        let has_downloads = !lock(&worker.spool).is_empty();
        tokio::select! {
            command = commands.recv() => {
                let Some(command) = command else { return Ok(()) };
                let lost = |error: JoinError| UpdateEvent::Failed(ResultCode::IO_ERROR, error.to_string());
                let answer = worker.carry_out(command).await.unwrap_or_else(lost);
                worker.events.send(Event::Update(answer));
            }
            () = sleep_until(next_expiry), if has_downloads => {
                worker.on_disk(Spool::expire).await?;
                next_expiry = Instant::now() + EXPIRY_INTERVAL;
            }
        }
    }
}

struct Worker {
    spool: Arc<Mutex<Spool>>,
    settings: Settings,
    events: Events,
}

impl Worker {
    async fn carry_out(&self, command: UpdateCommand) -> Result<UpdateEvent, JoinError> {
        let outcome = match command {
            UpdateCommand::Store(part) => {
                return self.on_disk(move |spool| spool.store(&part)).await;
            }
            UpdateCommand::Install(object) => return self.install(object).await,
            UpdateCommand::MarkGood => system::mark(&self.settings, "good").await,
            UpdateCommand::MarkBad => system::mark(&self.settings, "bad").await,
            UpdateCommand::Reboot => system::reboot(&self.settings).await,
        };
        Ok(outcome.map_or_else(failure, |()| UpdateEvent::Done))
    }

    /// An object that the installer never saw is kept, so that its last part can try again.
    async fn install(&self, object: ObjectId) -> Result<UpdateEvent, JoinError> {
        let Some((description, file)) = self.on_disk(move |spool| spool.whole(object)).await?
        else {
            return Ok(UpdateEvent::Refused(
                ResultCode::OBJ_NFOUND,
                "it has expired".into(),
            ));
        };
        if description.kind == Kind::Software
            && let Err(trouble) = report_slot(&self.settings, &self.events).await
        {
            return Ok(failure(trouble));
        }
        let answer = match system::install(&self.settings, description, &file).await {
            Ok(()) => UpdateEvent::Done,
            Err(Trouble::Rejected(why)) => UpdateEvent::Refused(ResultCode::PROC_DENIED, why),
            Err(trouble) => return Ok(failure(trouble)),
        };
        self.on_disk(move |spool| spool.remove(object, "the installer has had it"))
            .await?;
        Ok(answer)
    }

    async fn on_disk<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Spool) -> T + Send + 'static,
    ) -> Result<T, JoinError> {
        let spool = self.spool.clone();
        spawn_blocking(move || work(&mut lock(&spool))).await
    }
}

fn failure(trouble: Trouble) -> UpdateEvent {
    UpdateEvent::Failed(ResultCode::IO_ERROR, trouble.to_string())
}
