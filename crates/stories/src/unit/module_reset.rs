//! A module that hangs is brought back.

use eracall_unit::ports::modem::{Liveness, ModemEvent};
use eracall_unit::ports::vehicle::VehicleCommand;

use super::*;

fn tell(rig: &mut Rig, liveness: Liveness) {
    rig.event(Event::Modem(ModemEvent::Liveness(liveness)));
}

/// What is done to the module in the next `seconds`, and in which of them.
fn steps(rig: &mut Rig, seconds: u64) -> Vec<(u64, &'static str)> {
    let name = |action: &Action| match action {
        Action::Modem(ModemCommand::Reset) => Some("command"),
        Action::Vehicle(VehicleCommand::Output(line, active)) => match (line, active) {
            (OutputLine::ModemReset, true) => Some("hold"),
            (OutputLine::ModemPower, true) => Some("power"),
            _ => None,
        },
        _ => None,
    };
    let mut steps = Vec::new();
    for second in 1..=seconds {
        let seen = rig.actions.len();
        rig.wait(1);
        steps.extend((rig.actions[seen..].iter().filter_map(name)).map(|name| (second, name)));
    }
    steps
}

#[test]
fn a_silent_module_gets_the_command_and_then_the_lines_three_times_and_again_for_a_crash() {
    let mut rig = Rig::new(&[]);
    rig.has_module = false;
    tell(&mut rig, Liveness::Silent);
    let reset = |at| [(at, "command"), (at + 10, "hold"), (at + 11, "power")];
    assert_eq!(steps(&mut rig, HOUR), [30, 101, 172].map(reset).concat());
    let is_logged = |it: &&Action| matches!(it, Action::Log(entry) if entry.kind == "module_reset");
    assert_eq!(rig.actions.iter().filter(is_logged).count(), 6);

    rig.crash();
    assert_eq!(steps(&mut rig, 30), reset(10));
}

#[test]
fn a_module_that_obeys_the_command_has_time_to_start_and_then_takes_the_call() {
    let mut rig = Rig::new(&[]);
    rig.has_module = false;
    rig.crash();
    tell(&mut rig, Liveness::Silent);
    assert_eq!(steps(&mut rig, 12), [(10, "command")]);
    tell(&mut rig, Liveness::Missing);
    assert_eq!(steps(&mut rig, 50), []);
    rig.has_module = true;
    tell(&mut rig, Liveness::Answering);
    assert_eq!(steps(&mut rig, 2), []);
    rig.answer_and_take_msd();
    assert_eq!(steps(&mut rig, 5 * MINUTE), []);
}

#[test]
fn a_module_that_takes_calls_is_not_reset_until_the_call_is_over() {
    let mut rig = crashed(&[]);
    tell(&mut rig, Liveness::Silent);
    rig.end(Release::Busy);
    assert_eq!(steps(&mut rig, 45), []);
    rig.answer_and_take_msd();
    assert_eq!(steps(&mut rig, 5 * MINUTE), []);
    rig.end(Release::Unreported);
    assert!(rig.actions.contains(&Action::Modem(ModemCommand::Reset)));
}

#[test]
fn a_module_that_keeps_hanging_earns_further_resets_only_by_working() {
    let mut rig = Rig::new(&[]);
    for (working, resets) in [(0, 1), (1, 1), (1, 1), (9, 0), (10, 1)] {
        tell(&mut rig, Liveness::Answering);
        rig.wait(working * MINUTE);
        tell(&mut rig, Liveness::Silent);
        assert_eq!(steps(&mut rig, 35).len(), resets);
    }
}
