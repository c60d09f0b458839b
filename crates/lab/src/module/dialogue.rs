//! The AT commands of 3GPP TS 27.007 and 27.005 that ModemManager and the daemon use.

use super::calls::Cause;
use super::state::{Side, State};
use super::{Coverage, IMEI, IMSI, vendor};
use crate::observation::Category;

const END_OF_DATA: u8 = 0x1a;
const ESCAPE: u8 = 0x1b;

/// Commands whose answer never changes.
const FIXED_ANSWERS: [(&str, &str); 15] = [
    ("+GCAP", "+GCAP: +CGSM"),
    ("+WS46=?", "+WS46: (12,22,25)"),
    ("+CSCS=?", r#"+CSCS: ("IRA","GSM","UCS2")"#),
    ("+CSCS?", r#"+CSCS: "UCS2""#),
    ("+CGMI", "eracall"),
    ("+CGMM", "emulated module"),
    ("+CGMR", "1"),
    ("+CGSN", IMEI),
    ("+CMEE?", "+CMEE: 1"),
    ("+CGDCONT=?", r#"+CGDCONT: (1-4),"IP",,,(0-2),(0-3)"#),
    (
        "+CRSM=176,12258,0,0,10",
        r#"+CRSM: 144,0,"98000121436587092143""#,
    ),
    ("+CRSM=176,28589,0,0,4", r#"+CRSM: 144,0,"00000002""#),
    ("+CNMI=?", "+CNMI: (0-2),(0-3),(0,2),(0-2),(0,1)"),
    ("+CPMS=?", r#"+CPMS: ("ME"),("ME"),("ME")"#),
    ("+CMGF=?", "+CMGF: (0,1)"),
];

/// Settings that are taken and change nothing.
const IDLE_SETTINGS: [&str; 10] = [
    "+CMEE", "+CSCS", "+CMGF", "+CNMI", "+CGREG", "+CLIP", "+CRC", "+CCWA", "+COLP", "+VTD",
];

#[derive(Debug)]
pub(super) enum Reply {
    Ok,
    /// Followed by `OK`.
    Text(String),
    Error,
    Raw(&'static str),
}

impl Reply {
    pub const NOT_ALLOWED: Self = Self::Raw("\r\n+CME ERROR: 3\r\n");
    pub const NO_SIM: Self = Self::Raw("\r\n+CME ERROR: 10\r\n");
    pub const PIN_REQUIRED: Self = Self::Raw("\r\n+CME ERROR: 11\r\n");
    pub const WRONG_PASSWORD: Self = Self::Raw("\r\n+CME ERROR: 16\r\n");
    pub const NO_NETWORK: Self = Self::Raw("\r\n+CME ERROR: 30\r\n");
    pub const INVALID_PDU: Self = Self::Raw("\r\n+CMS ERROR: 304\r\n");
    pub const INVALID_INDEX: Self = Self::Raw("\r\n+CMS ERROR: 321\r\n");
    pub const MESSAGE_BARRED: Self = Self::Raw("\r\n+CMS ERROR: 8\r\n");
    pub const MESSAGE_NO_NETWORK: Self = Self::Raw("\r\n+CMS ERROR: 331\r\n");

    pub fn lines(lines: Vec<String>) -> Self {
        match lines.is_empty() {
            true => Self::Ok,
            false => Self::Text(lines.join("\r\n")),
        }
    }
}

/// What the text after a `>` prompt is.
#[derive(Debug, Clone, Copy)]
pub(super) enum Prompt {
    Message,
    Msd,
}

impl State {
    /// Takes bytes from a port, in any split.
    pub fn receive(&mut self, side: Side, bytes: &[u8]) {
        if side == Side::Daemon && self.faults.silent_at_port {
            return;
        }
        // Only the modem control lines could end data mode, and a socket has none.
        let held = self.port(side).held.take();
        for &byte in bytes {
            let port = self.port(side);
            let complete = match port.prompt {
                Some(_) => byte == END_OF_DATA || byte == ESCAPE,
                None => byte == b'\r',
            };
            if !complete {
                port.input.push(byte);
                continue;
            }
            let input = std::mem::take(&mut port.input);
            let text = String::from_utf8_lossy(&input);
            let reply = match (port.prompt.take(), text.trim()) {
                (Some(_), _) if byte == ESCAPE => Reply::Ok,
                (Some(Prompt::Message), text) => self.submit_message(side, text),
                (Some(Prompt::Msd), text) => self.load_msd(text),
                // What comes before the prefix is ignored (ITU-T V.250, 5.2.1).
                (None, text) => match text.split_once("AT") {
                    Some((_, command)) if vendor::is_restart(command) => {
                        self.restart();
                        return self.settle();
                    }
                    Some(_) if self.faults.hangs => continue,
                    Some((_, command)) => self.execute(side, command),
                    None => continue,
                },
            };
            self.reply(side, reply);
            self.settle();
        }
        self.port(side).output.extend(held.into_iter().flatten());
    }

    pub fn reply(&mut self, side: Side, reply: Reply) {
        self.port(side).output.push_back(match reply {
            Reply::Ok => "\r\nOK\r\n".into(),
            Reply::Text(text) => format!("\r\n{text}\r\n\r\nOK\r\n"),
            Reply::Error => "\r\nERROR\r\n".into(),
            Reply::Raw(text) => text.into(),
        });
    }

    fn execute(&mut self, side: Side, command: &str) -> Reply {
        self.follow_manager(side, command);
        if let Some(reply) = self.execute_for_vendor(side, command) {
            return reply;
        }
        if command == "+WS46=?" && self.coverage == Coverage::LteOnly {
            return Reply::Text("+WS46: (12,22,25,28)".into());
        }
        if let Some((_, answer)) = FIXED_ANSWERS.iter().find(|(known, _)| *known == command) {
            return Reply::Text((*answer).into());
        }
        if let Some(dialled) = command.strip_prefix('D') {
            return self.dial_string(side, dialled);
        }
        match command.split_once('=') {
            Some(("+CLCC", "?")) => Reply::Ok,
            Some(("+CECALL", "?")) if !self.faults.refuses_ecall => {
                Reply::Text("+CECALL: (0-3)".into())
            }
            Some((_, "?")) => Reply::Error,
            Some((name, arguments)) => self.set(side, name, arguments),
            None => self.query(side, command),
        }
    }

    /// ModemManager takes every test port for hot-plugged, and leaves out the `ATZ` with which it
    /// first enables a module from a scan. So the module supplies that itself.
    fn follow_manager(&mut self, side: Side, command: &str) {
        match (side, command) {
            // The probing ends with this.
            (Side::Manager, "H") => self.awaits_first_enabling = self.is_found_at_scan,
            // The enabling begins with this.
            (Side::Manager, "+CFUN?") if self.awaits_first_enabling => {
                self.awaits_first_enabling = false;
                self.restore_defaults();
            }
            _ => {}
        }
    }

    /// `ATZ` also ends any call (ITU-T V.250, 6.1.1).
    fn restore_defaults(&mut self) -> Reply {
        self.calls.reports_msd = false;
        self.hang_up()
    }

    fn dial_string(&mut self, side: Side, dialled: &str) -> Reply {
        if let Some(number) = dialled.strip_suffix(';') {
            return self.dial(side, number, Category::None);
        }
        let context = dialled.strip_prefix("*99***");
        match context.and_then(|rest| rest.strip_suffix('#')?.parse().ok()) {
            Some(context) => self.start_data(side, context),
            None => Reply::Error,
        }
    }

    /// A command without arguments.
    fn query(&mut self, side: Side, command: &str) -> Reply {
        match command {
            "" | "E0" | "V1" | "X4" | "&C1" => Reply::Ok,
            "A" => self.accept(side),
            "H" | "+CHUP" => self.hang_up(),
            "Z" => self.restore_defaults(),
            "+CLCC" => self.calls.list(),
            "+CEER" => self.calls.release_report(),
            "#MSDSEND" => self.prompt(side, Prompt::Msd),
            "#MSDPUSH" => {
                self.calls.push_wanted = true;
                Reply::Ok
            }
            "+CFUN?" => Reply::Text(format!("+CFUN: {}", if self.radio { 1 } else { 4 })),
            "+CPIN?" => match self.sim_status() {
                Some(status) => Reply::Text(format!("+CPIN: {status}")),
                None => Reply::NO_SIM,
            },
            "+CIMI" => match self.sim_status() {
                Some("READY") => Reply::Text(IMSI.into()),
                Some(_) => Reply::PIN_REQUIRED,
                None => Reply::NO_SIM,
            },
            "+CREG?" => Reply::Text(format!("+CREG: 2,{}", self.registration_report())),
            "+CGREG?" => Reply::Text(format!("+CGREG: 2,{}", self.registration_report())),
            "+CEREG?" => Reply::Text(format!("+CEREG: 2,{}", self.lte_registration_report())),
            "+COPS?" if !self.is_registered() => Reply::Text("+COPS: 0".into()),
            "+COPS?" if self.port(side).names_operator => {
                Reply::Text(r#"+COPS: 0,0,"Test",2"#.into())
            }
            "+COPS?" => Reply::Text(r#"+COPS: 0,2,"00101",2"#.into()),
            "+CSQ" if self.has_service() => Reply::Text("+CSQ: 20,99".into()),
            "+CSQ" => Reply::Text("+CSQ: 99,99".into()),
            "+CPMS?" => self.messages.usage(r#""ME","#),
            "+CGDCONT?" => {
                self.each_context(|id, apn| format!(r#"+CGDCONT: {id},"IP","{apn}","",0,0"#))
            }
            "+CGACT?" => self.each_context(|id, _| {
                format!("+CGACT: {id},{}", u8::from(self.active_context == Some(id)))
            }),
            _ => Reply::Error,
        }
    }

    fn set(&mut self, side: Side, name: &str, arguments: &str) -> Reply {
        let fields: Vec<_> = arguments.split(',').map(|f| f.trim_matches('"')).collect();
        match (name, &fields[..]) {
            ("+CECALL", [kind]) => return self.dial_ecall(side, kind),
            ("+CHLD", ["1" | "11"]) => return self.hang_up(),
            ("+VTS", _) => return self.send_tone(arguments),
            ("+CPIN", [pin]) => return self.enter_pin(pin),
            ("+CPINR", ["SIM PIN"]) => {
                return Reply::Text(format!("+CPINR: SIM PIN,{},3", self.pin_attempts));
            }
            ("+CPMS", _) => return self.messages.usage(""),
            ("+CMGS", _) => return self.prompt(side, Prompt::Message),
            ("+CMGL", [status @ ("0" | "4")]) => return self.messages.list(*status == "0"),
            ("+CMGR", [slot]) => return self.messages.read(slot),
            ("+CMGD", _) => return self.delete_messages(arguments),
            ("+CFUN", ["1"]) => self.switch_radio(true),
            ("+CFUN", ["0" | "4"]) => {
                self.hang_up();
                self.switch_radio(false);
            }
            ("+CREG", [mode]) => self.port(side).reports_registration = *mode != "0",
            ("+CEREG", [mode]) => self.port(side).reports_lte_registration = *mode != "0",
            ("+COPS", ["3", format]) => self.port(side).names_operator = *format != "2",
            ("+COPS", ["0"]) => {}
            ("#TESTNUM", [_, number]) => self.calls.test_number = Some((*number).into()),
            ("+CGACT", ["0", ..]) => self.end_data(),
            ("+CGDCONT", [id, "IP", apn, ..]) => match id.parse() {
                Ok(id) => drop(self.contexts.insert(id, (*apn).into())),
                Err(_) => return Reply::Error,
            },
            _ if IDLE_SETTINGS.contains(&name) => {}
            _ => return Reply::Error,
        }
        Reply::Ok
    }

    fn hang_up(&mut self) -> Reply {
        self.end_call(Cause::NORMAL, true);
        Reply::Ok
    }

    fn prompt(&mut self, side: Side, prompt: Prompt) -> Reply {
        self.port(side).prompt = Some(prompt);
        Reply::Raw("\r\n> ")
    }

    fn each_context(&self, line: impl Fn(u8, &str) -> String) -> Reply {
        let contexts = self.contexts.iter();
        Reply::lines(contexts.map(|(id, apn)| line(*id, apn)).collect())
    }
}
