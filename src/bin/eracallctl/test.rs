//! `test start`.

use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::json;

use crate::arguments::TestOptions;
use crate::daemon::{connect, status};
use crate::output::{Output, Verdict, plain};

const POLL_PAUSE: Duration = Duration::from_millis(200);

pub async fn start(options: TestOptions, output: Output) -> Result<()> {
    let daemon = connect().await?;
    daemon.start_test(options.guided).await?;
    if !options.wait {
        return output.done();
    }
    // `TEST_MODE_WATCHDOG` ends every test.
    let mut step = serde_json::Value::Null;
    let mut verdict = loop {
        let mut status = status(&daemon).await?;
        if status["test_step"].is_null() {
            break status["last_test"].take();
        } else if status["test_step"] != step {
            step = status["test_step"].take();
            eprintln!("eracallctl: test step: {}", plain(&step));
        }
        tokio::time::sleep(POLL_PAUSE).await;
    };
    ensure!(!verdict.is_null(), "eracalld restarted during the test");
    let (result, has_passed) = (plain(&verdict["result"]), verdict["result"] == "passed");
    verdict["passed"] = json!(has_passed);
    output.print(&verdict, &result)?;
    match has_passed {
        true => Ok(()),
        false => Err(Verdict(format!("the test {result}: {}", plain(&verdict["causes"]))).into()),
    }
}
