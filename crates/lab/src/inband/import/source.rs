//! Finds arrays of integers in C code, without a preprocessor.

use anyhow::{Context, Result, bail, ensure};

/// A C file as words and punctuation, each with its line. Comments and strings are left out.
pub struct Source {
    name: String,
    tokens: Vec<(usize, String)>,
}

/// The definition of an array, with its rows one after the other.
pub struct Array {
    /// The file and the line.
    pub place: String,
    pub values: Vec<i64>,
}

/// The array of this name. It may be defined more than once, if always alike.
pub fn find(sources: &[Source], name: &str) -> Result<Option<Array>> {
    let mut arrays = sources.iter().flat_map(|source| source.definitions(name));
    let Some(first) = arrays.next().transpose()? else {
        return Ok(None);
    };
    for other in arrays {
        let other = other?;
        ensure!(
            other.values == first.values,
            "`{name}` differs between {} and {}; name the folder of one release",
            first.place,
            other.place
        );
    }
    Ok(Some(first))
}

impl Source {
    pub fn new(name: String, mut text: &str) -> Self {
        let (mut tokens, mut line) = (Vec::new(), 1);
        while let Some(first) = text.chars().next() {
            let through = |skipped: usize, end: &str| {
                let found = text[skipped..].find(end);
                found.map_or(text.len(), |index| skipped + index + end.len())
            };
            let is_word = |character: char| character.is_ascii_alphanumeric() || character == '_';
            let (length, is_code) = match first {
                '/' if text.starts_with("/*") => (through(2, "*/"), false),
                '/' if text.starts_with("//") => (through(2, "\n"), false),
                '"' => (through(1, "\"").min(through(1, "\n")), false),
                _ if is_word(first) => {
                    (text.find(|next| !is_word(next)).unwrap_or(text.len()), true)
                }
                _ => (first.len_utf8(), !first.is_whitespace() && first != '\\'),
            };
            let (token, rest) = text.split_at(length);
            if is_code {
                tokens.push((line, token.into()));
            }
            (line, text) = (line + token.matches('\n').count(), rest);
        }
        Self { name, tokens }
    }

    fn definitions(&self, name: &str) -> impl Iterator<Item = Result<Array>> {
        let mentions = (0..self.tokens.len()).filter(move |&index| self.tokens[index].1 == name);
        mentions.filter_map(move |index| {
            let initialiser = initialiser(&self.tokens[index + 1..])?;
            let place = format!("{}:{}", self.name, self.tokens[index].0);
            let values = values(initialiser).with_context(|| format!("{place}: `{name}`"));
            Some(values.map(|values| Array { place, values }))
        })
    }
}

/// What follows `[..][..] =`, if it opens a brace.
fn initialiser(mut tokens: &[(usize, String)]) -> Option<&[(usize, String)]> {
    while tokens.first()?.1 == "[" {
        tokens = &tokens[tokens.iter().position(|(_, token)| token == "]")? + 1..];
    }
    (tokens.first()?.1 == "=" && tokens.get(1)?.1 == "{").then(|| &tokens[1..])
}

fn values(initialiser: &[(usize, String)]) -> Result<Vec<i64>> {
    let (mut values, mut sign, mut after_number) = (Vec::new(), 1, false);
    let mut tokens = initialiser.iter().enumerate();
    while let Some((index, (line, token))) = tokens.next() {
        let ahead = |steps: usize| {
            initialiser
                .get(index + steps)
                .map_or("", |(_, token)| token)
        };
        match (token.as_str(), after_number) {
            (";", _) => return Ok(values),
            ("{" | "}" | ",", _) => after_number = false,
            ("+", false) => {}
            ("-", false) => sign = -sign,
            // A cast.
            ("(", false) if integer(ahead(1)).is_none() && ahead(2) == ")" => drop(tokens.nth(1)),
            ("(", false) | (")", true) => {}
            _ => match integer(token).filter(|_| !after_number) {
                Some(value) => {
                    values.push(sign * value);
                    (sign, after_number) = (1, true);
                }
                None => bail!(
                    "line {line} has `{token}`, and only plain numbers can be read; \
                     run the file through `cc -E` and import the result"
                ),
            },
        }
    }
    bail!("the file ends within it")
}

fn integer(token: &str) -> Option<i64> {
    let token = token.to_ascii_lowercase();
    let digits = token.trim_end_matches(['u', 'l']);
    let (digits, radix) = match digits.strip_prefix("0x") {
        Some(digits) => (digits, 16),
        None if digits.starts_with('0') => (digits, 8),
        None => (digits, 10),
    };
    i64::from_str_radix(digits, radix).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(code: &str) -> Result<Option<Vec<i64>>, String> {
        let array = find(&[Source::new("rom.c".into(), code)], "table");
        (array.map(|array| Some(array?.values))).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn numbers_are_read_as_a_compiler_reads_them() {
        let code = "extern const Int16 table[];\n\
            // table[1] = {9};\n\
            const char *text = \"/* table[1] = {9};\";\n\
            const Int16 table [ROWS] [2 * 2]\n= { /* §1; 2, */ {1, -2, +3, 0x1F},\n\
            {010, 5UL, (Int16) -6, (-7), }, };\n\
            int mytable[] = {9}; void f(void) { table[0] = 9; }";
        assert_eq!(read(code), Ok(Some(vec![1, -2, 3, 31, 8, 5, -6, -7])));
        assert_eq!(read("int table[3]; /* table"), Ok(None));
    }

    #[test]
    fn what_needs_a_compiler_is_refused_and_never_misread() {
        for (code, cause) in [
            ("table[] = {1,\nTWO};", "rom.c:1: `table`: line 2 has `TWO`"),
            ("table[] = {3 - 1};", "has `-`"),
            ("table[] = {1.5};", "has `.`"),
            ("table[] = {1,\n#if A\n2\n#endif\n};", "line 2 has `#`"),
            ("table[] = {1, 2", "the file ends within it"),
            (
                "table[] = {1};\ntable[] = {2};",
                "between rom.c:1 and rom.c:2",
            ),
        ] {
            let error = read(code).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
