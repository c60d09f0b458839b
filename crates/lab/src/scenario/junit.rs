//! A scenario's result as JUnit XML: one suite, with a test case for each step.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::file::Placed;
use super::play::Verdict;

enum Fate<'a> {
    Passed,
    Failed(&'a str),
    /// The stack did not start, or the run was interrupted.
    Broken(&'a str),
    NotReached,
}

/// `played` holds the verdicts of the steps that were reached, or why there are none.
pub fn write(
    output: impl Write,
    title: &str,
    steps: &[Placed],
    played: Result<&[Verdict], &str>,
) -> io::Result<()> {
    let verdicts = played.unwrap_or_default();
    let fates = (0..steps.len()).map(|index| match (verdicts.get(index), played) {
        (Some(verdict), _) => verdict.error.as_deref().map_or(Fate::Passed, Fate::Failed),
        (None, Err(cause)) if index == 0 => Fate::Broken(cause),
        (None, _) => Fate::NotReached,
    });
    let fates: Vec<_> = fates.collect();
    let count = |wanted: fn(&&Fate) -> bool| fates.iter().filter(wanted).count().to_string();
    let title = legible(title);

    let mut writer = Writer::new_with_indent(output, b' ', 2);
    writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let suite = writer.create_element("testsuite").with_attributes([
        ("name", title.as_str()),
        ("tests", &steps.len().to_string()),
        ("failures", &count(|fate| matches!(fate, Fate::Failed(_)))),
        ("errors", &count(|fate| matches!(fate, Fate::Broken(_)))),
        ("skipped", &count(|fate| matches!(fate, Fate::NotReached))),
        ("time", &seconds(verdicts)),
    ]);
    suite.write_inner_content(|writer| {
        for (index, (step, fate)) in steps.iter().zip(&fates).enumerate() {
            let name = legible(&format!("line {}: {}", step.line, step.text));
            let time = seconds(verdicts.get(index));
            let case = writer.create_element("testcase").with_attributes([
                ("classname", title.as_str()),
                ("name", &name),
                ("time", &time),
            ]);
            let (element, text) = match fate {
                Fate::Passed => {
                    case.write_empty()?;
                    continue;
                }
                Fate::Failed(text) => ("failure", legible(text)),
                Fate::Broken(text) => ("error", legible(text)),
                Fate::NotReached => ("skipped", "it was not reached".into()),
            };
            case.write_inner_content(|writer| {
                let message = ("message", text.lines().next().unwrap_or_default());
                let element = writer.create_element(element).with_attribute(message);
                element.write_text_content(BytesText::new(&text)).map(drop)
            })?;
        }
        Ok(())
    })?;
    writeln!(writer.get_mut())
}

fn seconds<'a>(verdicts: impl IntoIterator<Item = &'a Verdict>) -> String {
    let times = verdicts.into_iter().map(|verdict| verdict.seconds);
    format!("{:.3}", times.fold(0.0, |sum, time| sum + time))
}

/// XML has no way to write these characters, not even escaped.
fn legible(text: &str) -> String {
    let forbidden = |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(forbidden, " ")
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::scenario::step::Step;

    fn report(played: Result<&[Verdict], &str>) -> String {
        let steps = [2, 3, 4].map(|line| Placed {
            line,
            text: r#"do = "sos""#.into(),
            step: Step::Wait(Duration::ZERO),
        });
        let mut xml = Vec::new();
        write(&mut xml, "A & B", &steps, played).unwrap();
        String::from_utf8(xml).unwrap()
    }

    #[test]
    fn each_step_has_passed_failed_or_not_been_reached() {
        let verdicts = [None, Some("no\x1b<dial>\nat all")].map(|error| Verdict {
            line: 0,
            step: String::new(),
            seconds: 0.25,
            error: error.map(String::from),
        });
        let expected = r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuite name="A &amp; B" tests="3" failures="1" errors="0" skipped="1" time="0.500">
  <testcase classname="A &amp; B" name="line 2: do = &quot;sos&quot;" time="0.250"/>
  <testcase classname="A &amp; B" name="line 3: do = &quot;sos&quot;" time="0.250">
    <failure message="no &lt;dial&gt;">no &lt;dial&gt;
at all</failure>
  </testcase>
  <testcase classname="A &amp; B" name="line 4: do = &quot;sos&quot;" time="0.000">
    <skipped message="it was not reached">it was not reached</skipped>
  </testcase>
</testsuite>
"#;
        assert_eq!(report(Ok(&verdicts)), expected);
    }

    #[test]
    fn a_stack_that_does_not_start_is_an_error() {
        let xml = report(Err("gpsd is missing"));
        assert!(
            xml.contains(r#"failures="0" errors="1" skipped="2""#),
            "{xml}"
        );
        assert!(
            xml.contains(r#"<error message="gpsd is missing">"#),
            "{xml}"
        );
    }
}
