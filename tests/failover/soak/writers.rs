//! Clients that keep creating tags, and note which writes were acknowledged.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::ops::Range;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::support::{Error, TestApp, eventually};

/// How the code of a tag begins if it is written with an idempotency key. Such a write is a
/// transaction of several statements.
pub const KEY_PREFIX: &str = "keyed-";
const WRITERS: usize = 6;
const READ: &str = "query($code: String!) { tag(externalId: $code) { code } }";
const CREATE: &str = "mutation($code: String!) { createTag(input: { code: $code }) { _id } }";

#[derive(Default)]
pub struct Writers {
    acknowledged: RefCell<Vec<Write>>,
    /// The times in which the primary took writes that its successor never got.
    lossy_times: RefCell<Vec<Range<Instant>>>,
    /// The number of acknowledged writes at which they wait.
    limit: Cell<Option<usize>>,
    is_stopped: Cell<bool>,
}

/// A request that has succeeded.
struct Write {
    code: String,
    instance: usize,
    sent_at: Instant,
    answered_at: Instant,
    /// Whether the other instance did not find it right afterwards.
    was_missed: bool,
}

/// Whether a response has no error. The only one that a fault may cause is `UNAVAILABLE`.
pub fn has_succeeded(response: &Value) -> bool {
    let Some(error) = Error::first_of(response) else {
        assert!(response["data"].is_object(), "{response}");
        return true;
    };
    assert_eq!(error.code, "UNAVAILABLE", "{response}");
    false
}

impl Writers {
    /// Writes until `stop`.
    pub async fn run(&self, apps: &[TestApp; 2], mut random: StdRng) {
        join_all((0..WRITERS).map(|writer| self.write(writer, apps, StdRng::from_rng(&mut random)))).await;
    }

    pub fn stop(&self) {
        self.is_stopped.set(true);
    }

    /// Has them wait after so many more writes, or go on without a limit.
    pub fn allow(&self, more: Option<usize>) {
        self.limit.set(more.map(|more| self.acknowledged.borrow().len() + more));
    }

    /// A write with a key is sent to either instance until it succeeds. One without is sent once,
    /// and may or may not have been made if it fails.
    async fn write(&self, writer: usize, apps: &[TestApp; 2], mut random: StdRng) {
        let has_key = writer.is_multiple_of(2);
        let mut number = 0;
        while !self.is_stopped.get() {
            let instance = random.random_range(0..2);
            let code = format!("{}{writer}-{number}", if has_key { KEY_PREFIX } else { "plain-" });
            let client =
                if has_key { apps[instance].with_header("Idempotency-Key", &code) } else { apps[instance].clone() };
            let sent_at = Instant::now();
            let is_acknowledged = has_succeeded(&client.send(CREATE, json!({ "code": code })).await);
            if is_acknowledged {
                let answered_at = Instant::now();
                // This also puts the record into the other's cache, which must not keep it if it is lost.
                let read = apps[1 - instance].send(READ, json!({ "code": code })).await;
                let was_missed = has_succeeded(&read) && read["data"]["tag"].is_null();
                self.acknowledged.borrow_mut().push(Write { code, instance, sent_at, answered_at, was_missed });
            }
            if is_acknowledged || !has_key {
                number += 1;
            }
            tokio::time::sleep(Duration::from_millis(random.random_range(0..300))).await;
            while self.limit.get().is_some_and(|limit| self.acknowledged.borrow().len() >= limit) {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        }
    }

    /// Waits until each instance has acknowledged a new write, and gives the code of the later one.
    pub async fn next_on_both(&self) -> String {
        let now = Instant::now();
        let before = self.acknowledged.borrow().len();
        eventually("a write on each instance", async || {
            let acknowledged = self.acknowledged.borrow();
            // A repeat may be answered for what an earlier request wrote.
            let is_new = |write: &&Write| write.sent_at > now && !write.code.starts_with(KEY_PREFIX);
            let new: Vec<&Write> = acknowledged[before..].iter().filter(is_new).collect();
            let last = new.last()?;
            new.iter().any(|write| write.instance != last.instance).then(|| last.code.clone())
        })
        .await
    }

    /// Allows the loss of the writes that were under way in this time.
    pub fn excuse_losses(&self, time: Range<Instant>) {
        self.lossy_times.borrow_mut().push(time);
    }

    /// Checks that no instance has missed a write that is kept, or still shows one that is lost.
    pub async fn check_reads(&self, apps: &[TestApp; 2], kept: &HashSet<&str>) {
        let writes: Vec<_> =
            self.acknowledged.borrow().iter().map(|write| (write.code.clone(), write.was_missed)).collect();
        for (code, was_missed) in writes {
            if kept.contains(code.as_str()) {
                assert!(!was_missed, "{code} was not seen by the next read");
                continue;
            }
            for app in apps {
                assert_eq!(app.data_with(READ, json!({ "code": code })).await, json!({ "tag": null }));
            }
        }
    }

    /// Checks that each acknowledged write is kept or excused, and gives the number that are lost.
    pub fn check_losses(&self, kept: &HashSet<&str>) -> usize {
        let acknowledged = self.acknowledged.borrow();
        let lost: Vec<&Write> = acknowledged.iter().filter(|write| !kept.contains(write.code.as_str())).collect();
        for write in &lost {
            let overlaps = |time: &Range<Instant>| write.sent_at < time.end && write.answered_at > time.start;
            assert!(self.lossy_times.borrow().iter().any(overlaps), "{} was acknowledged and is lost", write.code);
        }
        lost.len()
    }
}
