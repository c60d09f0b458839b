use tokio::sync::mpsc;

use super::state::{Side, State};
use super::*;
use crate::observation::{Category, Seen};

struct Bench {
    state: State,
    observations: mpsc::UnboundedReceiver<News>,
}

impl Bench {
    fn new() -> Self {
        let (observer, observations) = mpsc::unbounded_channel();
        Self {
            state: State::new(observer),
            observations,
        }
    }

    /// The answer on one line.
    fn ask(&mut self, side: Side, text: &str) -> String {
        self.state.receive(side, text.as_bytes());
        let output: String = self.state.port(side).output.drain(..).collect();
        output.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn seen(&mut self) -> Vec<Seen> {
        let news = std::iter::from_fn(|| self.observations.try_recv().ok());
        let seen = news.filter_map(|news| match news {
            News::Seen(_, seen) => Some(seen),
            _ => None,
        });
        seen.collect()
    }
}

#[test]
fn a_call_on_one_port_is_ended_from_the_other() {
    let mut bench = Bench::new();
    assert_eq!(bench.ask(Side::Daemon, "AT+CECALL=3\r"), "OK");
    bench.state.control(Control::Answer);
    let listed = bench.ask(Side::Daemon, "AT+CLCC\r");
    assert_eq!(listed, "+CLCC: 1,0,0,0,0,\"112\",129 OK");
    assert_eq!(bench.ask(Side::Manager, "ATH\r\n"), "OK");
    assert_eq!(bench.ask(Side::Daemon, "AT+CLCC\r"), "OK");
    let dial = Seen::Dial {
        number: "112".into(),
        category: Category::Automatic,
    };
    let ended = Seen::Ended { by_unit: true };
    assert_eq!(
        bench.seen(),
        [dial, Seen::Connected { incoming: false }, ended]
    );
}

#[test]
fn without_a_sim_only_an_emergency_call_goes_out() {
    let mut bench = Bench::new();
    bench.state.control(Control::Sim(Sim::Absent));
    assert_eq!(bench.ask(Side::Manager, "ATD555;\r\n"), "+CME ERROR: 30");
    assert_eq!(bench.ask(Side::Manager, "ATD112;\r\n"), "OK");
}

#[test]
fn three_wrong_pins_block_the_sim() {
    let mut bench = Bench::new();
    bench.state.control(Control::Sim(Sim::Pin("1234".into())));
    for _ in 0..3 {
        let answer = bench.ask(Side::Daemon, "AT+CPIN=\"0000\"\r");
        assert_eq!(answer, "+CME ERROR: 16");
    }
    assert_eq!(bench.ask(Side::Daemon, "AT+CPIN?\r"), "+CPIN: SIM PUK OK");
}

#[test]
fn parts_of_a_message_are_joined_in_any_order() {
    let mut bench = Bench::new();
    for (place, data) in [("02", "BB"), ("01", "AA")] {
        assert_eq!(bench.ask(Side::Manager, "AT+CMGS=16\r\n"), ">");
        let pdu = format!("004100038111F20004070500030902{place}{data}\x1a");
        assert!(bench.ask(Side::Manager, &pdu).starts_with("+CMGS: "));
    }
    let (number, hex) = ("112".into(), "aabb".into());
    assert_eq!(bench.seen(), [Seen::Sms { number, hex }]);
}

#[test]
fn a_message_waits_for_registration() {
    let mut bench = Bench::new();
    bench.state.control(Control::Network(Coverage::None));
    let (sender, data) = ("112".into(), vec![1]);
    bench.state.control(Control::DeliverSms { sender, data });
    assert_eq!(bench.ask(Side::Manager, ""), "");
    bench.state.control(Control::Network(Coverage::Home));
    assert_eq!(bench.ask(Side::Manager, ""), "+CMTI: \"ME\",1");
}
