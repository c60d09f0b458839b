//! Checks the examples in a program's `--help`.

use clap::Command;

/// What is wrong with the examples of a program and all its subcommands.
///
/// Each needs a line that runs it, among the indented ones under `Example:` or `Examples:`.
pub fn faulty_examples(program: &Command) -> Vec<String> {
    let mut faults = Vec::new();
    check(program, program, &[program.get_name()], &mut faults);
    faults
}

fn check(program: &Command, command: &Command, path: &[&str], faults: &mut Vec<String>) {
    let (name, faults_before) = (path.join(" "), faults.len());
    let mut is_shown = false;
    for line in examples(command) {
        let Some(words) = shlex::split(&line) else {
            faults.push(format!("{name}: a quote is open in `{line}`"));
            continue;
        };
        for words in invocations(&words, program.get_name()) {
            match subcommands(program, words) {
                Ok(named) => is_shown |= path[1..].iter().eq(named.iter().take(path.len() - 1)),
                Err(error) => faults.push(format!("{name}: `{line}`: {}", error.kind())),
            }
        }
    }
    if !is_shown && faults.len() == faults_before {
        faults.push(format!("{name} has no example"));
    }
    for subcommand in command.get_subcommands() {
        let path = [path, &[subcommand.get_name()]].concat();
        check(program, subcommand, &path, faults);
    }
}

fn examples(command: &Command) -> Vec<String> {
    let help = command.clone().render_long_help().to_string();
    let is_heading = |line: &str| matches!(line, "Example:" | "Examples:");
    let below = help.lines().skip_while(|line| !is_heading(line)).skip(1);
    (below.map_while(|line| line.strip_prefix("  ").map(Into::into))).collect()
}

/// The words of each run of `program` in a line of shell.
fn invocations<'a>(words: &'a [String], program: &str) -> impl Iterator<Item = &'a [String]> {
    let commands = words.split(|word| word.starts_with(['|', '&', ';', '<', '>']));
    commands.filter_map(move |words| words.get(words.iter().position(|word| word == program)?..))
}

/// The names of the subcommands that these words select, from the top down.
fn subcommands(program: &Command, words: &[String]) -> Result<Vec<String>, clap::Error> {
    let matches = program.clone().try_get_matches_from(words)?;
    let levels = std::iter::successors(matches.subcommand(), |(_, inner)| inner.subcommand());
    Ok(levels.map(|(name, _)| name.into()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn faults_with(help: &'static str) -> Vec<String> {
        let get = Command::new("get").arg(clap::arg!(<NAME>)).after_help(help);
        let list = Command::new("list").after_help("Example:\n  tool list");
        let tool = Command::new("tool").after_help("Example:\n  tool list");
        faulty_examples(&tool.subcommands([get, list]))
    }

    #[test]
    fn an_example_may_stand_in_a_pipeline() {
        let help = "Examples:\n  cat a | tool get 'b c' > d &\n\nNot run:\n  tool nothing";
        assert_eq!(faults_with(help), [""; 0]);
    }

    #[test]
    fn a_missing_foreign_or_broken_example_is_found() {
        for (help, fault) in [
            ("", "tool get has no example"),
            ("Example:\n  tool list", "tool get has no example"),
            ("Example:\n  tool get 'a", "tool get: a quote is open"),
            ("Example:\n  tool get a --b", "tool get: `tool get a --b`: "),
            (
                "Example:\n  tool get a | tool get",
                "tool get: `tool get a |",
            ),
        ] {
            let faults = faults_with(help);
            assert!(
                faults.len() == 1 && faults[0].starts_with(fault),
                "{faults:?}"
            );
        }
    }
}
