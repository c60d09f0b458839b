//! Plays a scenario's steps in order, until one fails.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use nix::sys::signal::Signal;
use serde::Serialize;
use serde_json::Value;
use tokio::time::{Instant, sleep};

use super::action::{Action, Kept, Words};
use super::file::Placed;
use super::step::{self, PLATFORM, Since, Sought, Step};
use crate::observation::{Lane, Observation, Seen, Service};
use crate::platform::Via;
use crate::stack::{Stack, disk};

const TIME_TO_DRIVE: Duration = Duration::from_millis(300);
const PRESS_TIME: Duration = Duration::from_millis(500);

/// How a step went.
#[derive(Serialize)]
pub struct Verdict {
    pub line: usize,
    pub step: String,
    pub seconds: f64,
    pub error: Option<String>,
}

/// Adds to `verdicts` as it goes, so that they outlast an interruption.
pub async fn play(stack: &Stack, steps: &[Placed], verdicts: &mut Vec<Verdict>) {
    stack.drive(TIME_TO_DRIVE).await;
    if let Some(motion) = &stack.setup.motion {
        stack.shake(motion);
    }
    let mut player = Player {
        stack,
        window: 0,
        used: BTreeSet::new(),
    };
    let mut acting = false;
    for (number, Placed { line, text, step }) in (1..).zip(steps) {
        let doing = format!("step {number} of {}: {text}", steps.len());
        stack.progress.set_message(eracall_text::one_line(&doing));
        if step.acts() && !acting {
            player.window = stack.timeline.end();
        }
        acting = step.acts() || acting && matches!(step, Step::Wait(_));
        let start = Instant::now();
        let error = player
            .take(step)
            .await
            .err()
            .map(|error| format!("{error:#}"));
        stack.timeline.record(
            Lane::Lab,
            Seen::Step {
                line: *line,
                text: text.clone(),
                error: error.clone(),
            },
        );
        let failed = error.is_some();
        verdicts.push(Verdict {
            line: *line,
            step: text.clone(),
            seconds: start.elapsed().as_secs_f64(),
            error,
        });
        if failed {
            break;
        }
    }
}

struct Player<'a> {
    stack: &'a Stack,
    /// The first observation since the latest run of actions began.
    window: usize,
    /// The observations that an `expect` has matched.
    used: BTreeSet<usize>,
}

impl Player<'_> {
    async fn take(&mut self, step: &Step) -> Result<()> {
        let stack = self.stack;
        match step {
            Step::Do(action) => self.act(action).await?,
            Step::Shake(motion) => _ = stack.shake(motion),
            Step::Upload(upload) => stack.far_end.platform.send_object(upload)?,
            Step::Module(control) => stack.control_module(control.clone()).await,
            Step::Wait(time) => sleep(*time).await,
            Step::Ask {
                arguments,
                answer,
                within,
            } => {
                stack
                    .eracallctl
                    .ask_until(&self.expand(arguments), *within, |found| {
                        answer.check(found)
                    })
                    .await?;
            }
            Step::Expect(sought) => match self.find(sought, None).await {
                Some((index, _)) => _ = self.used.insert(index),
                None => bail!(
                    "no such `{}` within {:?}{}",
                    sought.kind,
                    sought.time,
                    self.near_misses(sought)
                ),
            },
            Step::Never(sought) => {
                if let Some((_, observation)) = self.find(sought, None).await {
                    bail!(it_happened(&observation));
                }
            }
            Step::NeverBefore(sought, end) => match self.find(sought, Some(end)).await {
                Some((_, observation)) => {
                    ensure!(observation.seen.kind() == end, it_happened(&observation))
                }
                None => bail!("no `{end}` within {:?}", sought.time),
            },
        }
        Ok(())
    }

    fn start(&self, sought: &Sought) -> usize {
        if sought.since == Since::Start {
            0
        } else {
            self.window
        }
    }

    /// The first observation that is sought, or else is of the kind `end`.
    async fn find(&self, sought: &Sought, end: Option<&str>) -> Option<(usize, Observation)> {
        let wanted = |index, seen: &Seen| {
            let is_candidate = seen.kind() == sought.kind && !self.used.contains(&index);
            is_candidate && sought.pattern.matches(&to_json(seen)) || end == Some(seen.kind())
        };
        self.stack
            .timeline
            .find(self.start(sought), sought.time, wanted)
            .await
    }

    /// Why each of the latest observations of the right kind did not count.
    fn near_misses(&self, sought: &Sought) -> String {
        const MOST: usize = 5;
        let all = self.stack.timeline.since(0);
        let alike = all
            .iter()
            .enumerate()
            .filter(|(_, observation)| observation.seen.kind() == sought.kind);
        let reasons = alike
            .rev()
            .take(MOST)
            .map(|(index, Observation { time, seen, .. })| {
                let reason = match sought.pattern.mismatch(&to_json(seen)) {
                    Some(mismatch) => mismatch.to_string(),
                    None if self.used.contains(&index) => {
                        "an earlier `expect` has matched it".into()
                    }
                    None => "it came before the latest action; see `since`".into(),
                };
                format!("\n  the one at {time:.2} s: {reason}")
            });
        reasons.collect()
    }

    fn expand(&self, words: &Words) -> Vec<String> {
        let platform = self.stack.far_end.platform.address().to_string();
        words
            .0
            .iter()
            .map(|word| word.replace(PLATFORM, &platform))
            .collect()
    }

    async fn act(&self, action: &Action) -> Result<()> {
        let Stack {
            far_end,
            services,
            eracallctl,
            ..
        } = self.stack;
        match action {
            Action::Sos {} => self.stack.press_sos().await?,
            Action::Input { line, on } => self.stack.set_input(line.into(), *on).await?,
            Action::Press { line, time } => {
                self.stack
                    .press(line.into(), time.map_or(PRESS_TIME, |time| time.0))
                    .await?
            }
            Action::Ctl { args, fails, says } => {
                let reply = eracallctl.run(&self.expand(args)).await?;
                let said = [reply.output, reply.errors].join("\n");
                let outcome = if reply.success { "succeeded" } else { "failed" };
                ensure!(
                    reply.success != *fails,
                    "eracallctl {outcome}: {}",
                    said.trim()
                );
                let says = says.as_deref().unwrap_or_default();
                ensure!(
                    said.contains(says),
                    "eracallctl did not say {says:?}, but: {}",
                    said.trim()
                );
            }
            Action::Gnss { fix, speed } => {
                if let Some(fix) = fix {
                    services.receiver.set_fix(*fix).await;
                }
                if let Some(speed) = speed {
                    services.receiver.set_speed(f64::from(*speed)).await;
                }
            }
            Action::Psap { behaviour } => far_end.set_behaviour(*behaviour),
            Action::PullMsd {} => far_end.request_msd(false),
            Action::ClearDown {} => far_end.request_msd(true),
            Action::HangUp {} => far_end.hang_up(),
            Action::CallBack {} => far_end.call_back(),
            Action::Command { order, via } => {
                let order = step::parse_order(order, &far_end.platform.address().to_string())?;
                match via {
                    None | Some(Via::Tcp) => far_end.platform.send(&order)?,
                    Some(Via::Sms) => far_end.command_by_sms(&order)?,
                };
            }
            Action::CutLink {} => far_end.platform.cut(),
            Action::Platform {
                listening,
                behaviour,
            } => {
                if let Some(behaviour) = behaviour {
                    far_end.platform.set_behaviour(behaviour.clone());
                }
                match listening {
                    Some(true) => far_end.platform.come_back().await?,
                    Some(false) => far_end.platform.go_away(),
                    None => {}
                }
            }
            Action::CapMemory { mib } => services.cap_memory(*mib).await?,
            Action::Disk { state } => services.set_disk(*state).await?,
            Action::Damage { file } => match file {
                Kept::Database => disk::damage_database(&self.stack.state_directory())?,
                Kept::Configuration => disk::damage_configuration(&services.configuration_file())?,
            },
            Action::Kill { service } => services.signal(*service, Signal::SIGKILL).await?,
            Action::Freeze { service } => services.signal(*service, Signal::SIGSTOP).await?,
            Action::Thaw { service } => services.signal(*service, Signal::SIGCONT).await?,
            Action::Stop { service } => services.stop(*service).await?,
            Action::Start { service } => services.start(*service).await?,
            Action::Restart { service } => {
                services.stop(*service).await?;
                if *service == Service::Accelerometer {
                    // It drops a connection only at the next request.
                    sleep(PRESS_TIME).await;
                }
                services.start(*service).await?;
            }
        }
        Ok(())
    }
}

fn it_happened(observation: &Observation) -> String {
    format!(
        "it happened, at {:.2} s: {}",
        observation.time,
        to_json(&observation.seen)
    )
}

fn to_json(seen: &Seen) -> Value {
    serde_json::to_value(seen).unwrap_or_default()
}
