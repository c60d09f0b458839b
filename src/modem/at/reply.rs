//! What a module says, from bytes to meaning. Any bytes may come.

use eracall_unit::PhoneNumber;

/// The rest of a longer line is dropped.
const LONGEST_LINE: usize = 512;

/// Cuts bytes into lines of printable ASCII.
#[derive(Default)]
pub struct Lines {
    partial: String,
}

impl Lines {
    /// The line that this byte ends, unless it is blank. The prompt `>` needs no line end.
    pub fn push(&mut self, byte: u8) -> Option<String> {
        match byte {
            b'\r' | b'\n' if !self.partial.is_empty() => {
                return Some(std::mem::take(&mut self.partial).trim_end().into());
            }
            b'>' if self.partial.is_empty() => return Some(">".into()),
            b' ' if self.partial.is_empty() => {}
            b' '..=b'~' if self.partial.len() < LONGEST_LINE => self.partial.push(byte.into()),
            _ => {}
        }
        None
    }
}

/// What a line does to the command under way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Ok,
    Error,
    /// Ends a command that sets up a call. At any other time it tells that a call is over.
    CallEnd,
    Prompt,
    Text,
}

pub fn kind(line: &str) -> Kind {
    match line {
        "OK" => Kind::Ok,
        "ERROR" => Kind::Error,
        "NO CARRIER" | "BUSY" | "NO ANSWER" | "NO DIALTONE" => Kind::CallEnd,
        ">" => Kind::Prompt,
        _ if line.starts_with("+CME ERROR") || line.starts_with("+CMS ERROR") => Kind::Error,
        _ => Kind::Text,
    }
}

pub fn is_ring(line: &str) -> bool {
    line == "RING" || line.starts_with("+CRING: VOICE")
}

/// Whether a refusal is that of a module which is still looking for a network.
pub fn is_for_want_of_network(refusal: &str) -> bool {
    match refusal.strip_prefix("+CME ERROR:").map(str::trim) {
        // TS 27.007, 9.2.1: SIM busy, no network service, network timeout.
        Some(code) => ["14", "30", "31", "no network service"].contains(&code),
        None => matches!(refusal, "NO CARRIER" | "NO DIALTONE"),
    }
}

/// The `<stat>` of `+CLCC`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// Or held.
    Active,
    Dialling,
    Alerting,
    /// Or waiting.
    Ringing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct VoiceCall {
    /// Tells it from the others that are listed with it.
    pub index: Option<u8>,
    pub outgoing: bool,
    pub stage: Stage,
    pub emergency: bool,
}

/// One line of `+CLCC` (TS 27.007, 7.18). LTE modules list their data bearers too.
pub fn voice_call(line: &str) -> Option<VoiceCall> {
    let fields = fields(line, "+CLCC:")?;
    let [index, direction, stage, "0", rest @ ..] = &fields[..] else {
        return None;
    };
    let outgoing = *direction == "0";
    let stage = match *stage {
        "0" | "1" => Stage::Active,
        "2" => Stage::Dialling,
        "3" => Stage::Alerting,
        "4" | "5" => Stage::Ringing,
        _ => return None,
    };
    // An emergency set-up carries no number, so a module may list none.
    let number = rest.get(1).filter(|number| !number.is_empty());
    Some(VoiceCall {
        index: index.parse().ok(),
        outgoing,
        stage,
        emergency: outgoing && number.is_none_or(|number| is_emergency(number)),
    })
}

pub fn is_emergency(number: &str) -> bool {
    let number = number.parse::<PhoneNumber>();
    number.is_ok_and(|number| number.is_emergency())
}

/// The answer to `+CREG?`, `+CGREG?` or `+CEREG?` (TS 27.007, 7.2): at home or roaming, for all
/// services or for some.
pub fn is_registered(line: &str) -> Option<bool> {
    let mut prefixes = ["+CREG:", "+CGREG:", "+CEREG:"].into_iter();
    let fields = prefixes.find_map(|prefix| fields(line, prefix))?;
    Some(matches!(
        *fields.get(1)?,
        "1" | "5" | "6" | "7" | "9" | "10"
    ))
}

/// Whether an answer to `+CECALL=?` (TS 27.007, 6.27) lists the manual and the automatic eCall.
pub fn lists_ecalls(line: &str) -> Option<bool> {
    let list = line.strip_prefix("+CECALL:")?.split(')').next()?;
    let ranges = list
        .trim_start_matches([' ', '('])
        .split(',')
        .filter_map(|range| {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            Some(first.trim().parse::<u8>().ok()?..=last.trim().parse().ok()?)
        });
    Some(
        [2, 3]
            .iter()
            .all(|kind| ranges.clone().any(|range| range.contains(kind))),
    )
}

/// Whether a refusal says that the module does not have the command, whatever state it is in.
pub fn is_unsupported(refusal: &str) -> bool {
    let code = refusal.strip_prefix("+CME ERROR:").map(str::trim);
    // TS 27.007, 9.2.1: operation not supported, unknown.
    refusal == "ERROR" || matches!(code, Some("4" | "100" | "operation not supported"))
}

/// The answer to `+CPINR` (TS 27.007, 8.65).
pub fn pin_attempts(line: &str) -> Option<u32> {
    match fields(line, "+CPINR:")?[..] {
        ["SIM PIN", attempts, ..] => attempts.parse().ok(),
        _ => None,
    }
}

fn fields<'a>(line: &'a str, prefix: &str) -> Option<Vec<&'a str>> {
    let fields = line.strip_prefix(prefix)?.split(',');
    Some(fields.map(|field| field.trim_matches([' ', '"'])).collect())
}
