//! Text from outside, made safe to show.

/// Spells control characters out, so that the text can neither forge a line nor steer a terminal.
pub fn one_line(text: &str) -> String {
    let mut line = String::new();
    for character in text.chars() {
        if character.is_control() {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

#[cfg(test)]
mod tests {
    #[test]
    fn control_characters_are_spelled_out() {
        let line = super::one_line("ошибка\r\nINFO \u{1b}[2J");
        assert_eq!(line, r"ошибка\r\nINFO \u{1b}[2J");
    }
}
