//! Two instances with writers, subscribers and a webhook, while their database suffers one fault
//! after another. No instance is ever restarted.
//!
//! A round has each fault once. `SCHEMAGATE_SOAK_ROUNDS` says how many rounds there are, and
//! `SCHEMAGATE_SOAK_SEED` decides the order of the faults and what each client does.

mod database;
mod subscribers;
mod writers;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use serde_json::json;

use self::database::{Database, Fault};
use self::subscribers::{Habit, Subscriber};
use self::writers::Writers;
use crate::feed::{add_tag, last_cursor};
use crate::support::fixtures::definition;
use crate::support::{TestApp, Walk, eventually};
use crate::webhooks::receiver::{Received, Receiver};
use crate::webhooks::{LOOPBACK, put_webhook};

const LAST: &str = "last";
/// How far the writers may get ahead of a delivery that is awaited. The webhook sends one message
/// at a time, so on a busy machine it would otherwise fall ever further behind.
const WRITES_AHEAD: usize = 40;

/// The instances, and all who depend on them.
struct Soak {
    apps: [TestApp; 2],
    writers: Writers,
    subscribers: [Subscriber; 4],
    receiver: Receiver,
    /// The code of each message that the receiver has got. The messages are too slow to search.
    received_codes: RefCell<Vec<String>>,
}

/// The longest that it took after a fault until both instances took writes, and until a new write
/// had reached everybody.
#[derive(Default)]
struct Recovery {
    writes: Duration,
    deliveries: Duration,
}

fn number_from(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().expect(variable))
}

#[test]
async fn every_write_that_the_database_keeps_is_delivered_in_order_through_every_fault() {
    let rounds = number_from("SCHEMAGATE_SOAK_ROUNDS", 1);
    let seed = number_from("SCHEMAGATE_SOAK_SEED", 1);
    let mut random = StdRng::seed_from_u64(seed);
    let mut database = Database::start().await;
    let soak = Soak::start(&database).await;

    let began = Instant::now();
    let writing = soak.writers.run(&soak.apps, StdRng::from_rng(&mut random));
    let following = join_all(soak.subscribers.iter().map(|one| one.run(&soak.apps, StdRng::from_rng(&mut random))));
    let directing = async {
        let recoveries = soak.suffer(&mut database, rounds, &mut random).await;
        soak.writers.stop();
        recoveries
    };
    let finishing = async {
        let ((), recoveries) = tokio::join!(writing, directing);
        add_tag(&soak.apps[0], LAST).await;
        soak.delivery_of(LAST).await;
        recoveries
    };
    let recoveries = tokio::select! {
        recoveries = finishing => recoveries,
        _ = following => unreachable!("the subscribers never stop"),
    };

    println!("{rounds} rounds with the seed {seed} took {:.0?}", began.elapsed());
    for (fault, Recovery { writes, deliveries }) in recoveries {
        println!("{fault:?}: writes within {writes:.1?}, deliveries within {deliveries:.1?}");
    }
    soak.check(rounds).await;
}

impl Soak {
    async fn start(database: &Database) -> Self {
        let one = TestApp::on(&database.url_of_name(), LOOPBACK).await;
        let always_evicting = [LOOPBACK, &["--record-cache-bytes", "2000"]].concat();
        let other = one.second_instance_on(&database.url_of_both_hosts(), &always_evicting).await;
        one.apply(&[definition("Tag", json!({}))]).await;
        let receiver = Receiver::start().await;
        put_webhook(&one, &receiver.url, json!({})).await;
        let start = last_cursor(&one).await;
        let habits = [Habit::StaysOn(0), Habit::StaysOn(1), Habit::Roams, Habit::Roams];
        let subscribers = habits.map(|habit| Subscriber::new(habit, &start));
        Self {
            apps: [one, other],
            writers: Writers::default(),
            subscribers,
            receiver,
            received_codes: RefCell::default(),
        }
    }

    async fn suffer(&self, database: &mut Database, rounds: u64, random: &mut StdRng) -> BTreeMap<Fault, Recovery> {
        let mut recoveries = BTreeMap::<Fault, Recovery>::new();
        self.delivery_of(&self.writers.next_on_both().await).await;
        for round in 1..=rounds {
            let mut faults = Fault::ALL;
            faults.shuffle(random);
            for fault in faults {
                // So that the faults meet the polls and the leases at all stages.
                tokio::time::sleep(Duration::from_millis(random.random_range(0..400))).await;
                self.cause(fault, database, round).await;
                let ended = Instant::now();
                let code = self.writers.next_on_both().await;
                let writes = ended.elapsed();
                self.delivery_of(&code).await;
                let deliveries = ended.elapsed();
                println!("Round {round}, {fault:?}: writes after {writes:.1?}, deliveries after {deliveries:.1?}");

                let longest = recoveries.entry(fault).or_default();
                longest.writes = longest.writes.max(writes);
                longest.deliveries = longest.deliveries.max(deliveries);
            }
        }
        recoveries
    }

    async fn cause(&self, fault: Fault, database: &mut Database, round: u64) {
        match fault {
            Fault::Restart => database.restart().await,
            Fault::Crash => database.crash().await,
            Fault::Switchover => database.switch_over().await,
            Fault::Cut => database.cut_connections(),
            Fault::Forget => database.forget_connections(writers::KEY_PREFIX).await,
            Fault::Promotion => {
                let behind_since = Instant::now();
                database.stop_replicating().await;
                self.lose_a_revision(round).await;
                // Everybody gets a write that is about to be lost.
                self.delivery_of(&self.writers.next_on_both().await).await;
                database.crash_primary().await;
                self.writers.excuse_losses(behind_since..Instant::now());
                database.promote_standby().await;
            }
        }
    }

    /// The revision's number is given out again in the next round, for another field.
    async fn lose_a_revision(&self, round: u64) {
        let tag = definition("Tag", json!({ format!("lost{round}"): { "type": "string" } }));
        let apply = "mutation($tag: JSON!) { applyDefinitions(definitions: [$tag]) { revision } }";
        let admin = self.apps[round as usize % 2].admin();
        eventually("a change of definitions", async || {
            let response = admin.send(apply, json!({ "tag": tag })).await;
            writers::has_succeeded(&response).then_some(())
        })
        .await;
    }

    /// Waits until the webhook and every subscriber have got the tag with this code.
    async fn delivery_of(&self, code: &str) {
        self.writers.allow(Some(WRITES_AHEAD));
        eventually(&format!("the webhook to send {code}"), async || self.has_received(code).then_some(())).await;
        for subscriber in &self.subscribers {
            let awaited = format!("the subscriber that {:?} to get {code}", subscriber.habit);
            eventually(&awaited, async || subscriber.has(code).then_some(())).await;
        }
        self.writers.allow(None);
    }

    fn has_received(&self, code: &str) -> bool {
        let mut codes = self.received_codes.borrow_mut();
        let new = self.receiver.after(codes.len());
        codes.extend(new.iter().map(|message| message.code().to_owned()));
        codes.iter().any(|received| received == code)
    }

    async fn check(mut self, rounds: u64) {
        let feed = r#"{ activityFeed(types: ["Tag"], PAGE) { nodes { operations { after } } INFO } }"#;
        let entries = self.apps[0].walk(feed, &json!({}), Walk::Forward(500)).await;
        let operations = entries.iter().flat_map(|entry| entry["operations"].as_array().unwrap());
        let in_feed: Vec<&str> = operations.map(|operation| operation["after"]["code"].as_str().unwrap()).collect();

        let tags = self.apps[1].walk("{ tags(PAGE) { nodes { code } INFO } }", &json!({}), Walk::Forward(500)).await;
        let kept: HashSet<&str> = tags.iter().map(|tag| tag["code"].as_str().unwrap()).collect();
        let has_each_once = in_feed.len() == kept.len() && kept == in_feed.iter().copied().collect();
        assert!(
            has_each_once,
            "the feed has {} writes, and not each of the {} records once",
            in_feed.len(),
            kept.len()
        );

        self.writers.check_reads(&self.apps, &kept).await;
        let lost = self.writers.check_losses(&kept);
        assert!(lost as u64 >= rounds, "the promotions have lost only {lost} writes");
        for subscriber in &self.subscribers {
            assert_same_order(&format!("the subscriber that {:?}", subscriber.habit), &subscriber.codes(), &in_feed);
        }
        let received = self.receiver.all();
        let mut taken = without_repeats(&received);
        taken.retain(|code| kept.contains(code));
        assert_same_order("the webhook", &taken, &in_feed);

        for app in &mut self.apps {
            assert!(!app.process.has_ended() && !app.process.stderr().contains("panicked"));
            assert_eq!(app.get("/readyz").send().await.unwrap().status(), 200);
        }
        println!("{} writes were kept and {lost} lost. The webhook sent {} messages", kept.len(), received.len());
    }
}

/// The codes that a receiver acts on if it skips each message whose id it has seen.
fn without_repeats(received: &[Received]) -> Vec<&str> {
    let mut seen = HashMap::new();
    let mut codes = Vec::new();
    for message in received {
        match seen.insert(&message.headers["webhook-id"], message.code()) {
            None => codes.push(message.code()),
            Some(earlier) => assert_eq!(earlier, message.code(), "two events have one id"),
        }
    }
    codes
}

/// Shows only where the lists part, because they are long.
#[track_caller]
fn assert_same_order(who: &str, got: &[impl AsRef<str>], in_feed: &[&str]) {
    let same = got.iter().zip(in_feed).take_while(|(got, expected)| got.as_ref() == **expected).count();
    let got: Vec<&str> = got[same..].iter().take(5).map(AsRef::as_ref).collect();
    let expected: Vec<&str> = in_feed[same..].iter().take(5).copied().collect();
    assert_eq!(got, expected, "{who} parts from the feed after {same} events");
}
