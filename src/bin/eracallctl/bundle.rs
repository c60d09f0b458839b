//! `support-bundle`: all that a support engineer asks for, in one ZIP file.

use std::fs::{self, File};
use std::io::{self, Cursor, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::daemon::{connect, explain, status};
use crate::export;
use crate::output::{Output, warn};

const JOURNAL_TIMEOUT: Duration = Duration::from_secs(20);
const JOURNAL_LINES: &str = "--lines=10000";

pub async fn run(path: &Path, output: Output) -> Result<()> {
    let daemon = connect().await?;
    let identity: Value = serde_json::from_str(&daemon.get_identity().await?)?;
    // A unit whose database cannot be read is one that needs support.
    let mut files = match export::files(&daemon).await {
        Ok(files) => files,
        Err(error) => {
            warn(format_args!(
                "the bundle has no events: {}",
                explain(&error)
            ));
            let status = format!("{:#}\n", status(&daemon).await?);
            vec![
                ("events.json".into(), "[]\n".into()),
                ("status.json".into(), status),
            ]
        }
    };
    let journal = journal().await.unwrap_or_else(|error| {
        warn(format_args!("the bundle has no journal: {error:#}"));
        format!("The journal could not be read: {error:#}\n")
    });
    files.extend([
        ("identity.json".into(), format!("{identity:#}\n")),
        (
            "configuration.toml".into(),
            daemon.get_configuration().await?,
        ),
        ("journal.txt".into(), journal),
    ]);

    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in &files {
        archive.start_file(name, SimpleFileOptions::default().unix_permissions(0o600))?;
        archive.write_all(content.as_bytes())?;
    }
    let bytes = archive.finish()?.into_inner();
    if path == "-" {
        return Ok(io::stdout().write_all(&bytes)?);
    }
    save(path, &bytes).with_context(|| format!("cannot write {}", path.display()))?;
    let names = Vec::from_iter(files.iter().map(|(name, _)| name));
    let path = path.display().to_string();
    output.print(&json!({ "file": path, "files": names }), &path)
}

/// It holds positions, and an earlier bundle may be the only copy of a record.
fn save(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut options = File::options();
    let mut file = options
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)?;
    (file.write_all(bytes).and_then(|()| file.sync_all()))
        .inspect_err(|_| _ = fs::remove_file(path))
}

async fn journal() -> Result<String> {
    let mut command = tokio::process::Command::new("journalctl");
    command.args([
        "--unit=eracalld",
        "--no-pager",
        "--utc",
        "--output=short-iso-precise",
        JOURNAL_LINES,
    ]);
    let ended = tokio::time::timeout(JOURNAL_TIMEOUT, command.kill_on_drop(true).output()).await;
    let ended = ended.context("journalctl")?.context("journalctl")?;
    let [text, errors] = [&ended.stdout, &ended.stderr].map(|it| String::from_utf8_lossy(it));
    ensure!(ended.status.success(), "journalctl: {}", errors.trim());
    // It says there when it may not read the system's journal.
    Ok(format!("{errors}{text}"))
}
