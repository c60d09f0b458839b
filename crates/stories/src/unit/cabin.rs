//! What the occupants see and hear.

use super::*;

#[test]
fn each_stage_of_a_call_has_its_light_and_its_prompt() {
    let mut rig = Rig::new(&["ECALL_AUTO_DIAL_ATTEMPTS=1"]);
    let steps: [fn(&mut Rig); 6] = [
        Rig::crash,
        Rig::answer,
        |rig| _ = rig.take_msd(),
        |rig| rig.end(lost()),
        |rig| {
            rig.wait(1);
            rig.end(Release::Busy);
        },
        |rig| rig.wait(MINUTE),
    ];
    let shown = steps.map(|step| {
        step(&mut rig);
        rig.indication().to_string()
    });
    let stages = [
        "dialling",
        "sending_data",
        "voice",
        "dialling",
        "call_impossible",
        "ready",
    ];
    assert_eq!(shown, stages);
    use Prompt::*;
    assert_eq!(
        rig.prompts(),
        [Dialling, SendingData, Connected, Dialling, CallImpossible]
    );
}

#[test]
fn the_occupants_are_cut_off_during_a_transfer_in_mid_conversation() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.answer_and_take_msd();
    rig.ask_for_msd();
    assert_eq!(rig.route, Route::Data);
    rig.transfer(TransferEvent::Acknowledged { clear_down: false });
    assert_eq!(rig.route, Route::Voice);
}

#[test]
fn sound_keeps_its_distance_from_the_car_radio_and_the_dial_does_not_wait() {
    let mut rig = Rig::new(&["RADIO_MUTE_DELAY=500", "RADIO_UNMUTE_DELAY=2000"]);
    let muted = |rig: &Rig| rig.lines[&OutputLine::RadioMute];
    rig.crash();
    rig.wait_ms(499);
    assert!(muted(&rig) && rig.prompts().is_empty() && rig.dials.len() == 1);
    rig.wait_ms(1);
    assert_eq!(rig.prompts(), [Prompt::Dialling]);
    rig.complete_call();
    rig.wait_ms(1999);
    assert!(muted(&rig));
    rig.wait_ms(1);
    assert!(!muted(&rig));
}

#[test]
fn the_car_radio_comes_back_even_if_the_audio_has_died() {
    let mut rig = Rig::new(&[]);
    rig.prompts_end = false;
    rig.crash();
    rig.complete_call();
    assert!(rig.lines[&OutputLine::RadioMute]);
    rig.wait(30);
    assert!(!rig.lines[&OutputLine::RadioMute]);
}
