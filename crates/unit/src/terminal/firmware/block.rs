//! A block of parameters. The standard leaves its format open; ours is lines of `NAME = value`.

use crate::parameters::{Access, Change, Setting};

const CODE: &str = "AUTHORISATION_CODE";

/// A block whose every line is valid. Not `Debug`: it holds the authorisation code.
pub struct Block {
    pub settings: Vec<Setting>,
    pub authorisation_code: Option<String>,
}

impl Block {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = eracall_text::decode(bytes).map_err(|error| error.to_string())?;
        let mut block = Self {
            settings: Vec::new(),
            authorisation_code: None,
        };
        for (number, line) in (1..).zip(text.lines().map(str::trim)) {
            if !line.is_empty() && !line.starts_with('#') && line != "[parameters]" {
                block
                    .add(line)
                    .map_err(|why| format!("line {number}: {why}"))?;
            }
        }
        match block.settings.is_empty() {
            true => Err("it sets no parameter".into()),
            false => Ok(block),
        }
    }

    /// By the same rule as for a command.
    pub fn needs_code(&self) -> bool {
        self.settings
            .iter()
            .any(|setting| setting.parameter().access != Access::Open)
    }

    fn add(&mut self, line: &str) -> Result<(), String> {
        let (name, value) = line.split_once('=').ok_or("it is not NAME = value")?;
        let (name, value) = (name.trim(), unquoted(value.trim()));
        if name.eq_ignore_ascii_case(CODE) {
            let earlier = self.authorisation_code.replace(value.into());
            return earlier.map_or(Ok(()), |_| Err(format!("{CODE} is given twice")));
        }
        let setting = Setting::parse(name, value).map_err(|error| error.to_string())?;
        Change::set(setting.clone()).map_err(|error| error.to_string())?;
        let parameter = setting.parameter();
        if self
            .settings
            .iter()
            .any(|earlier| earlier.parameter() == parameter)
        {
            return Err(format!("{} is given twice", parameter.name));
        }
        self.settings.push(setting);
        Ok(())
    }
}

fn unquoted(value: &str) -> &str {
    let inside = |quote| value.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or(inside('\'')).unwrap_or(value)
}
