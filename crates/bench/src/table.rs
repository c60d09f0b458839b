//! Figures beside their targets, as a Markdown table that has its place in a page.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::{env, fs};

/// Names the page that takes the tables. Without it they are only printed.
pub const PAGE_VARIABLE: &str = "ERACALL_BENCH_PAGE";

/// It belongs between the lines `<!-- begin NAME -->` and `<!-- end NAME -->`.
pub struct Table {
    name: &'static str,
    header: Vec<String>,
    rows: Vec<Row>,
}

struct Row {
    cells: Vec<String>,
    /// And whether it is met.
    target: Option<(String, bool)>,
}

impl Table {
    /// The column of targets is added if any row has one.
    pub fn new(name: &'static str, header: &[&str]) -> Self {
        Self {
            name,
            header: header.iter().map(ToString::to_string).collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a row.
    pub fn row(&mut self, cells: &[&dyn Display]) -> &mut Self {
        self.rows.push(Row {
            cells: cells.iter().map(ToString::to_string).collect(),
            target: None,
        });
        self
    }

    /// Gives the last row a target.
    pub fn target(&mut self, target: impl Display, is_met: bool) {
        if let Some(row) = self.rows.last_mut() {
            row.target = Some((target.to_string(), is_met));
        }
    }

    /// Prints it and writes it into the page. A missed target is written too, and is then an error.
    pub fn publish(&self) -> io::Result<()> {
        writeln!(io::stdout(), "{self}")?;
        if let Some(path) = env::var_os(PAGE_VARIABLE) {
            let write = || fs::write(&path, self.put_into(&fs::read_to_string(&path)?)?);
            write().map_err(|error| io::Error::other(format!("{}: {error}", path.display())))?;
        }
        let is_missed = |row: &Row| matches!(row.target, Some((_, false)));
        if self.rows.iter().any(is_missed) {
            let name = self.name;
            return Err(io::Error::other(format!("{name}: a target is missed")));
        }
        Ok(())
    }

    fn put_into(&self, page: &str) -> io::Result<String> {
        let [begin, end] = ["begin", "end"].map(|word| format!("<!-- {word} {} -->", self.name));
        let parts = (page.split_once(&begin))
            .and_then(|(before, rest)| Some((before, rest.split_once(&end)?.1)));
        let (before, after) =
            parts.ok_or_else(|| io::Error::other(format!("it needs {begin} and then {end}")))?;
        Ok(format!("{before}{begin}\n\n{self}\n{end}{after}"))
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let has_targets = self.rows.iter().any(|row| row.target.is_some());
        let line = |cells: &[String], target: String| {
            let last = has_targets.then(|| format!(" {target} |"));
            format!("| {} |{}", cells.join(" | "), last.unwrap_or_default())
        };
        writeln!(f, "{}", line(&self.header, "Target".into()))?;
        let columns = self.header.len() + usize::from(has_targets);
        writeln!(f, "{}|", "|---".repeat(columns))?;
        self.rows.iter().try_for_each(|row| {
            let target = match &row.target {
                None => String::new(),
                Some((target, true)) => target.clone(),
                Some((target, false)) => format!("{target}: **missed**"),
            };
            writeln!(f, "{}", line(&row.cells, target))
        })
    }
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_replaces_its_own_part_of_a_page_and_shows_a_miss() {
        let mut table = Table::new("cost", &["Case", "Count"]);
        table.row(&[&"free", &grouped(1_002_030)]);
        table.row(&[&"dear", &7]).target("at most 5", false);
        let page = "Before.\n<!-- begin cost -->\nstale\n<!-- end cost -->\nAfter.\n";
        let renewed = table.put_into(page).unwrap();
        assert_eq!(
            renewed,
            "Before.\n<!-- begin cost -->\n\n\
             | Case | Count | Target |\n|---|---|---|\n\
             | free | 1,002,030 |  |\n| dear | 7 | at most 5: **missed** |\n\n\
             <!-- end cost -->\nAfter.\n"
        );
        assert_eq!(table.put_into(&renewed).unwrap(), renewed);
        assert!(table.put_into("<!-- begin cost -->\nNo end.").is_err());
    }
}
