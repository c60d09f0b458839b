//! What to tell someone whose line is not TOML.

/// For a line that did not parse: the slips of those who come from INI files and word processors.
pub fn toml_advice(line: &str) -> Option<&'static str> {
    let statement = line.split('#').next()?.trim_matches([' ', '\t']);
    let (key, value) = statement.split_once('=').unwrap_or((statement, ""));
    let value = value.trim();
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let is_word = value.starts_with(|first: char| first.is_alphabetic() || first == '/');
    let slips = [
        (statement.starts_with([';', '/']), "a comment starts with #"),
        (value.ends_with(';'), "a line does not end in a semicolon"),
        (
            value.starts_with(['“', '”', '„', '«', '‘', '’']),
            "use straight quotes (\")",
        ),
        (
            statement.contains('\u{a0}'),
            "the line holds a no-break space: use a plain one",
        ),
        (
            !key.is_ascii(),
            "a key has only Latin letters, and a comment starts with #",
        ),
        (
            value
                .split_once(',')
                .is_some_and(|(a, b)| is_number(a) && is_number(b)),
            "write a decimal point, or put a list in square brackets",
        ),
        (
            value.strip_prefix('0').is_some_and(is_number),
            "put digits that start with 0 in quotes",
        ),
        (
            is_word && !["true", "false"].contains(&value),
            "write text in quotes, and true or false in small letters",
        ),
        (
            statement.contains(' ') && !statement.contains(['=', '[', ']', '{', '}', '"', '\'']),
            "a setting is key = value, and a comment starts with #",
        ),
    ];
    slips
        .into_iter()
        .find_map(|(made, advice)| made.then_some(advice))
}
