//! The adapter as a whole, with shell scripts as the integrator's programs.

use std::fs;

use tempfile::TempDir;

use super::*;
use crate::events::{self, Inbox};

/// Notes its arguments and keeps a copy of the file; fails while there is a file `fail`.
const SCRIPT: &str = r#"cd "$0"; [ "$1" = booted ] && { echo A; exit; }
    [ -e fail ] && { echo detail >&2; echo bad signature >&2; exit 3; }
    for word; do if [ -f "$word" ]; then cp "$word" copy; else echo "$word" >>words; fi; done"#;

struct Rig {
    directory: TempDir,
    handle: Handle,
    inbox: Inbox,
}

impl Rig {
    fn new(change: impl FnOnce(&mut Settings)) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let script = ["sh", "-c", SCRIPT, directory.path().to_str().unwrap()];
        let script = Vec::from(script.map(String::from));
        let mut settings = Settings {
            installer: Installer::Command,
            command: script.clone(),
            peripheral_command: script.clone(),
            reboot_command: [script, vec!["reboot".into()]].concat(),
            keep_free_mib: 16,
            ..Settings::default()
        };
        change(&mut settings);
        let (events, inbox) = events::channel();
        let handle = spawn(settings, directory.path(), events);
        Self {
            directory,
            handle,
            inbox,
        }
    }

    async fn ask(&mut self, command: UpdateCommand) -> UpdateEvent {
        self.handle.command(command);
        loop {
            match self.inbox.next().await.unwrap() {
                Event::Update(UpdateEvent::Booted(_)) | Event::Health(..) => {}
                Event::Update(answer) => return answer,
                other => panic!("{other:?}"),
            }
        }
    }

    async fn install(&mut self, kind: Kind) -> UpdateEvent {
        let part = parts(1, kind, b"image", 100).remove(0);
        let (object, complete) = (
            part.object,
            UpdateEvent::Complete(description(kind, b"image")),
        );
        assert_eq!(self.ask(UpdateCommand::Store(part)).await, complete);
        self.ask(UpdateCommand::Install(object)).await
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.directory.path().join(name)).unwrap()
    }

    fn downloads(&self) -> usize {
        entries(&self.directory.path().join("updates"))
    }
}

#[tokio::test]
async fn a_command_installs_marks_and_reboots() {
    let mut rig = Rig::new(|_| {});
    assert_eq!(
        rig.inbox.next().await,
        Some(Event::Health(Component::Installer, Health::Sound))
    );
    assert_eq!(
        rig.inbox.next().await,
        Some(Event::Update(UpdateEvent::Booted("A".into())))
    );
    assert_eq!(rig.install(Kind::Software).await, UpdateEvent::Done);
    for command in [
        UpdateCommand::Reboot,
        UpdateCommand::MarkGood,
        UpdateCommand::MarkBad,
    ] {
        assert_eq!(rig.ask(command).await, UpdateEvent::Done);
    }
    assert_eq!(rig.read("words"), "install\nreboot\nmark-good\nmark-bad\n");
    assert_eq!((rig.read("copy").as_str(), rig.downloads()), ("image", 0));
}

#[tokio::test]
async fn the_peripheral_handler_gets_the_kind_the_port_and_the_version() {
    let mut rig = Rig::new(|_| {});
    assert_eq!(
        rig.install(Kind::PeripheralFirmware).await,
        UpdateEvent::Done
    );
    assert_eq!(
        rig.install(Kind::PeripheralConfiguration).await,
        UpdateEvent::Done
    );
    assert_eq!(
        rig.read("words"),
        "firmware\n3\n2.34\nconfiguration\n3\n2.34\n"
    );
    assert_eq!(rig.read("copy"), "image");
}

#[tokio::test]
async fn what_the_installer_rejects_is_deleted() {
    let mut rig = Rig::new(|_| {});
    fs::write(rig.directory.path().join("fail"), "").unwrap();
    let why = "sh ended with exit status: 3: bad signature".into();
    assert_eq!(
        rig.install(Kind::Software).await,
        UpdateEvent::Refused(ResultCode::PROC_DENIED, why)
    );
    assert_eq!(rig.downloads(), 0);
}

#[tokio::test]
async fn a_missing_installer_is_a_warning_and_the_object_is_kept() {
    let mut rig = Rig::new(|settings| settings.command = vec!["/nonexistent/installer".into()]);
    let Some(Event::Health(Component::Installer, Health::Warning(finding))) =
        rig.inbox.next().await
    else {
        panic!("no warning");
    };
    assert!(
        finding
            .cause
            .starts_with("cannot run /nonexistent/installer")
    );
    assert!(matches!(
        rig.install(Kind::Software).await,
        UpdateEvent::Failed(ResultCode::IO_ERROR, _)
    ));
    assert_eq!(rig.downloads(), 1);
}
