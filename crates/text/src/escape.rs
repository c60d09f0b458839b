//! Text from outside, made safe to show.

/// Spells control characters out, so that the text can neither forge a line nor steer a terminal.
pub fn one_line(text: &str) -> String {
    let mut line = String::new();
    for character in text.chars() {
        // Separators of lines and paragraphs, and the marks that reverse what follows.
        let steers = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || steers {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

/// In quotes, for a message that says what was wrong with it. Of a long text, only the start.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 300;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}... ({} bytes)", &text[..end], text.len()),
        None => format!("{text:?}"),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn control_characters_are_spelled_out() {
        let line = super::one_line("ошибка\r\nINFO \u{1b}[2J");
        assert_eq!(line, r"ошибка\r\nINFO \u{1b}[2J");
        assert_eq!(super::one_line("a\u{2028}b\u{202e}"), r"a\u{2028}b\u{202e}");
    }

    #[test]
    fn a_long_text_is_quoted_in_part() {
        assert_eq!(super::quoted("да\n"), r#""да\n""#);
        let expected = format!("\"{}\"... (2000 bytes)", "я".repeat(300));
        assert_eq!(super::quoted(&"я".repeat(1000)), expected);
    }
}
