//! Shows on a terminal that long work goes on. Where standard error is none, nothing is written.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const TICK: Duration = Duration::from_millis(100);

/// For work whose size is known. It is wiped when it is dropped.
pub fn bar(length: u64, what: String) -> ProgressBar {
    let template = "{msg} {wide_bar} {percent} %, {eta} left";
    dressed(ProgressBar::new(length), template, what)
}

/// Shows `what` and the time so far while `work` runs, which must print nothing.
pub fn during<T>(what: String, work: impl FnOnce() -> T) -> T {
    let spinner = spinner(what);
    let outcome = work();
    spinner.finish_and_clear();
    outcome
}

/// For work that prints through its `suspend`. It is wiped when it is dropped.
pub fn spinner(what: String) -> ProgressBar {
    let template = "{spinner} {elapsed:>3}  {wide_msg}";
    let spinner = dressed(ProgressBar::new_spinner(), template, what);
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(TICK);
    }
    spinner
}

fn dressed(bar: ProgressBar, template: &str, what: String) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates above are sound");
    let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
    bar.set_message(eracall_text::one_line(&what));
    bar
}
