//! Two organisations that differ only in what a random role hides give that role the same answers.
//!
//! A new kind of attribute goes in `definitions`, a new way of hiding in `role`, a new step in `writes` or `changes`,
//! and a new read path in `queries` or `reads`.

mod changes;
mod definitions;
mod documents;
mod exceptions;
mod queries;
mod reads;
mod role;
mod twins;
mod writes;

use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::Value;

use super::cases::{self, Property};
use super::trial::{Checked, Trial, same};
use crate::support::{Error, TestApp};
use changes::Change;
use definitions::Type;
use reads::{Answer, Reader};
use role::{Role, Rule};
use twins::{Life, Side, Twins};
use writes::Write;

on_both_databases!(
    async fn what_a_role_hides_makes_no_difference_to_its_answers(app: TestApp) {
        cases::run::<NonInterference>(Trial::on(app).await).await;
    }
);

#[derive(Debug)]
struct Case {
    rules: Vec<Rule>,
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
enum Step {
    Write(Write),
    Change(Change),
    /// There is one before the first change too, and one at the end.
    Compare,
}

struct NonInterference;

impl Property for NonInterference {
    type Case = Case;

    const QUICK_CASES: u64 = 2;

    fn cases() -> impl Strategy<Value = Case> {
        let step = prop_oneof![
            12 => Write::any().prop_map(Step::Write),
            7 => Change::any().prop_map(Step::Change),
            1 => Just(Step::Compare),
        ];
        (role::rules(), vec(step, 0..30)).prop_map(|(rules, steps)| Case { rules, steps })
    }

    fn truncate(case: &mut Case, steps: usize) {
        case.steps.truncate(steps);
    }

    async fn check(trial: &mut Trial, case: &Case) -> Checked {
        let mut twins = Twins::new(trial, Role::of(&case.rules)).await?;
        writes::first_records(trial, &mut twins).await?;
        twins.remember_moment().await;
        let first_change = case.steps.iter().position(|step| matches!(step, Step::Change(_)));
        for (position, step) in case.steps.iter().enumerate() {
            trial.reached = position + 1;
            if first_change == Some(position) {
                compare(trial, &mut twins).await?;
            }
            match step {
                Step::Write(write) => write.take(trial, &mut twins).await?,
                Step::Change(change) => change.take(trial, &mut twins).await?,
                Step::Compare => compare(trial, &mut twins).await?,
            }
            twins.remember_moment().await;
            trial.steps += 1;
            if twins.is_role_outgrown {
                return check_sight(&twins).await;
            }
        }
        compare(trial, &mut twins).await
    }
}

async fn compare(trial: &mut Trial, twins: &mut Twins) -> Checked {
    let last_stamps = &writes::last_records(trial, twins).await?;
    trial.note("Both: read everything");
    let twins = &*twins;
    let [left, right] = Side::BOTH.map(|side| Reader { twins, org: twins.org(side), last_stamps });
    check_sight(twins).await?;
    check_that_the_admin_sees_a_difference(twins).await?;
    let (left_answers, right_answers) = tokio::try_join!(left.read_everything(), right.read_everything())?;
    for (mut left, mut right) in left_answers.into_iter().zip(right_answers) {
        check_that_it_was_understood(twins, &left)?;
        exceptions::remove(&mut left.1, &twins.records);
        exceptions::remove(&mut right.1, &twins.records);
        same(&left.0, ("left", &left.1), ("right", &right.1))?;
    }
    Ok(())
}

/// A role that saw nothing would pass. It must see just the records that it is meant to.
async fn check_sight(twins: &Twins) -> Checked {
    for ty in Type::WITH_RECORDS.into_iter().filter(|ty| !twins.role.hides_type(*ty)) {
        let live = twins.records.iter().filter(|record| record.ty == ty && record.life(Side::Left) == Life::Live);
        let meant: Value = live.filter(|record| !record.is_hidden).map(|record| record.code.as_str()).collect();
        for side in Side::BOTH {
            let seen = Reader { twins, org: twins.org(side), last_stamps: &[] }.visible_codes(ty).await?;
            same(&format!("{side:?}: each {ty:?} that the role sees"), ("server", &seen), ("meant", &meant))?;
        }
    }
    Ok(())
}

/// Organisations that did not differ would pass.
async fn check_that_the_admin_sees_a_difference(twins: &Twins) -> Checked {
    let mut feeds = Vec::new();
    for side in Side::BOTH {
        let mut feed =
            twins.org(side).admin.data("{ activityFeed(first: 20) { nodes { operations { after } } } }").await;
        exceptions::remove(&mut feed, &twins.records);
        feeds.push(feed);
    }
    if feeds[0] == feeds[1] { Err("the organisations do not differ, even to the admin".to_owned()) } else { Ok(()) }
}

/// A request that is not valid would pass. After a change, a field inside an object may have a name that we cannot know.
fn check_that_it_was_understood(twins: &Twins, (request, answer): &Answer) -> Checked {
    let Some(error) = Error::first_of(answer) else { return Ok(()) };
    match error.code.as_str() {
        "FORBIDDEN" | "NOT_FOUND" | "VALIDATION_FAILED" | "LIMIT_EXCEEDED" => Ok(()),
        "GRAPHQL_VALIDATION_FAILED" if twins.revisions.len() > 1 => Ok(()),
        _ => Err(format!("{request}\nfailed with {answer}")),
    }
}
