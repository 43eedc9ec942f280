//! After each step of a random sequence, every way of reading agrees with a plain in-memory model.
//!
//! A new kind of write goes in `writes`, a new change of definitions in `changes`, and a new read path in `reads`.

mod changes;
mod copy;
mod migrate;
mod model;
mod reads;
mod schema;
mod writes;

use proptest::collection::vec;
use proptest::prelude::*;

use super::cases::{self, Property};
use super::pick::{Pick, pick};
use super::trial::{Checked, Trial};
use crate::support::TestApp;
use changes::Change;
use copy::FeedCopy;
use model::Model;
use writes::Write;

on_both_databases!(
    async fn every_read_agrees_with_the_model_after_each_step(app: TestApp) {
        let mut trial = Trial::on(app).await;
        trial.add_instance_if_possible().await;
        cases::run::<AgreesWithModel>(trial).await;
    }
);

#[derive(Clone, Debug)]
struct Step {
    action: Action,
    /// The instance that is written to. The other one is read.
    instance: usize,
    /// Chooses the values that the reads look for, and the moment that they look back to.
    probe: Pick,
}

#[derive(Clone, Debug)]
enum Action {
    Write(Write),
    Change(Change),
    Restart,
}

struct AgreesWithModel;

impl Property for AgreesWithModel {
    type Case = Vec<Step>;

    const QUICK_CASES: u64 = 3;

    fn cases() -> impl Strategy<Value = Vec<Step>> {
        let action = prop_oneof![
            24 => Write::any().prop_map(Action::Write),
            15 => Change::any().prop_map(Action::Change),
            1 => Just(Action::Restart),
        ];
        let step = (action, 0..2_usize, pick()).prop_map(|(action, instance, probe)| Step { action, instance, probe });
        vec(step, 1..50)
    }

    fn truncate(case: &mut Vec<Step>, steps: usize) {
        case.truncate(steps);
    }

    async fn check(trial: &mut Trial, steps: &Vec<Step>) -> Checked {
        let org = trial.new_org().await;
        let mut model = changes::define(&trial.admin(0, &org)).await?;
        let mut copy = FeedCopy::default();
        let first_steps = Write::first_records().map(|write| Step::plain(Action::Write(write)));
        for (position, step) in first_steps.iter().chain(steps).enumerate() {
            trial.reached = (position + 1).saturating_sub(first_steps.len());
            if !step.take(trial, &org, &mut model).await? {
                continue;
            }
            trial.steps += 1;
            let reader = trial.admin(step.instance + 1, &org);
            reads::check_all(&reader, &model, step.probe).await?;
            copy.check(&reader, &model).await?;
            model.remember(reader.last_instant().await);
        }
        Ok(())
    }
}

impl Step {
    fn plain(action: Action) -> Self {
        Self { action, instance: 0, probe: Pick(0) }
    }

    /// Does it to the server and to the model. Gives false if there was nothing to do it to.
    async fn take(&self, trial: &mut Trial, org: &str, model: &mut Model) -> Checked<bool> {
        let writer = trial.admin(self.instance, org);
        match &self.action {
            Action::Write(write) => write.take(trial, &writer, model).await,
            Action::Change(change) => change.take(trial, &writer, model).await,
            Action::Restart => {
                trial.note("kill the server, and start it again");
                trial.restart(self.instance).await;
                Ok(true)
            }
        }
    }
}
