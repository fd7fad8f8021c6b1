//! A page in headless Chromium, driven over the browser's debugging pipe.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{skip, wait_for};

const PROGRAMS: [&str; 3] = ["chromium", "chromium-browser", "google-chrome"];
/// The browser has no use for the network. Its sandbox cannot start as root or in a container.
const FLAGS: [&str; 8] = [
    "--headless",
    "--remote-debugging-pipe",
    "--no-sandbox",
    "--no-first-run",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
];

pub struct Browser {
    child: Child,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    sent: u64,
    _profile: TempDir,
}

impl Browser {
    /// `None`, with the test skipped, where Chromium is not installed.
    pub fn open(page: &Path) -> Option<Browser> {
        assert!(page.exists(), "{} was not made", page.display());
        let runs = |program: &&str| {
            Command::new(program).arg("--version").output().is_ok_and(|o| o.status.success())
        };
        let Some(program) = PROGRAMS.into_iter().find(runs) else {
            skip("it needs Chromium");
            return None;
        };
        let profile = tempfile::tempdir().unwrap();
        // The pipe is descriptors 3 and 4.
        let mut child = Command::new("sh")
            .args(["-c", r#"exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#, "sh", program])
            .args(FLAGS)
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let requests = child.stdin.take().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut browser =
            Browser { child, requests, replies, session: None, sent: 0, _profile: profile };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": target["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        for domain in ["Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call("Page.navigate", json!({"url": format!("file://{}", page.display())}));
        browser.wait_until("location.protocol === 'file:' && document.readyState === 'complete'");
        Some(browser)
    }

    /// Fails the test if the page meanwhile threw, logged an error or asked for another file.
    fn call(&mut self, method: &str, params: Value) -> Value {
        self.sent += 1;
        let mut request = json!({"id": self.sent, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        write!(self.requests, "{request}\0").unwrap();
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).unwrap();
            assert_eq!(bytes.pop(), Some(0), "the browser ended during {method}");
            let mut message: Value = serde_json::from_slice(&bytes).unwrap();
            let details = &message["params"];
            let is_fault = match message["method"].as_str() {
                Some("Runtime.exceptionThrown") => true,
                Some("Log.entryAdded") => details["entry"]["level"] == "error",
                Some("Network.requestWillBeSent") => details["type"] != "Document",
                _ => !message["error"].is_null(),
            };
            assert!(!is_fault, "{message:#}");
            if message["id"] == self.sent {
                return message["result"].take();
            }
        }
    }

    #[track_caller]
    pub fn eval(&mut self, script: &str) -> Value {
        let mut reply =
            self.call("Runtime.evaluate", json!({"expression": script, "returnByValue": true}));
        assert!(reply["exceptionDetails"].is_null(), "{script}: {reply:#}");
        reply["result"]["value"].take()
    }

    #[track_caller]
    pub fn wait_until(&mut self, condition: &str) {
        wait_for(condition, || self.eval(condition) == true);
    }

    /// What a script gives for each element `e` that the selector finds.
    pub fn each(&mut self, selector: &str, script: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        serde_json::from_value(self.eval(&format!("{all}.map(e => String({script}))"))).unwrap()
    }

    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        self.each(selector, "e.textContent")
    }

    pub fn text(&mut self, selector: &str) -> String {
        self.texts(selector).join("\n")
    }

    pub fn click(&mut self, selector: &str) {
        self.eval(&format!("document.querySelector({}).click()", json!(selector)));
    }

    /// Sets a list or a slider, as a user would.
    pub fn set(&mut self, selector: &str, value: &str) {
        let fire = "['input', 'change'].map(name => e.dispatchEvent(new Event(name)))";
        let set = self.each(selector, &format!("(e.value = {}, {fire}, e.value)", json!(value)));
        assert_eq!(set, [value], "{selector} has no such value");
    }

    /// Follows a link to a moment of the replay.
    pub fn follow(&mut self, fragment: &str) {
        self.eval(&format!(
            "window.arrived = false; location.hash = {}; \
             addEventListener('hashchange', () => {{ arrived = true; }}, {{once: true}})",
            json!(fragment)
        ));
        self.wait_until("arrived");
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = write!(self.requests, "{}\0", json!({"id": 0, "method": "Browser.close"}));
        let _ = self.child.wait();
    }
}
