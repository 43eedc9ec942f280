//! Predicts how many statements a query takes, and which of them the cache may save.
//!
//! Only speed depends on it. A query that cannot keep to one state without a transaction starts again.

use schema_gen::model::Model;
use store::Statements;
use store::query::{Condition, Deleted, Selection};

use crate::access::Access;
use crate::graphql::plan::{KeyStep, Object, PagePlan, Query, RecordPlan, RecordStep, Related, ValuePlan};

pub(super) fn expected(access: &Access<'_>, root: &Object<Query<'_>>) -> Statements {
    let mut count = Count { model: access.model, statements: 0, lookups: 0, loads_targets: false };
    for root_field in root.steps() {
        count.add_root_field(root_field);
    }
    if count.loads_targets {
        let visible = access.restricted(Selection::of_any_type(Condition::ALWAYS));
        count.add(visible.condition.is_decided_by_record());
    }
    match count {
        Count { statements, lookups, .. } if statements + lookups <= 1 => Statements::OneOrLookups,
        Count { statements: 0 | 1, .. } => Statements::OneAndLookups,
        _ => Statements::Several,
    }
}

struct Count<'m> {
    model: &'m Model,
    /// Those that only the database can answer.
    statements: usize,
    /// Those that the cache may save.
    lookups: usize,
    loads_targets: bool,
}

impl Count<'_> {
    fn add(&mut self, is_lookup: bool) {
        if is_lookup {
            self.lookups += 1;
        } else {
            self.statements += 1;
        }
    }

    fn add_root_field(&mut self, root_field: &Query<'_>) {
        match root_field {
            Query::Introspection(..) | Query::Service(..) => {}
            Query::One(selection, plan) => {
                self.add(selection.can_be_looked_up());
                self.add_records(plan);
            }
            Query::Entities(_, plan) => {
                self.statements += 1;
                self.add_records(plan);
            }
            Query::Page(plan) => self.add_page(plan),
            Query::Groups(plan) => {
                let shows_records = plan.key_steps().any(|step| matches!(step, KeyStep::Target(..)));
                self.statements += 1 + usize::from(shows_records);
            }
            Query::Feed(_) | Query::Past(_) => self.statements += 2,
        }
    }

    fn add_page(&mut self, plan: &PagePlan<'_>) {
        let connection = &plan.connection;
        self.statements += connection.summaries().count() + usize::from(connection.needs_count());
        if connection.needs_nodes() {
            self.add(plan.link.is_some_and(|link| plan.page.can_be_looked_up(link)));
        }
        // The deleted records of a whole type are read by themselves.
        self.statements += usize::from(plan.link.is_none() && plan.page.selection.deleted == Deleted::Include);
        for nodes in connection.node_plans() {
            self.add_records(nodes);
        }
    }

    /// Adds what they show that is not in their own rows.
    fn add_records(&mut self, plan: &RecordPlan<'_>) {
        for step in plan.steps() {
            match step {
                RecordStep::Page(page) => self.add_page(page),
                RecordStep::Feed(_) => self.statements += 2,
                RecordStep::Value(_, value) => self.add_value(value),
                RecordStep::ViewedRecord(plan) => self.add_records(plan),
                RecordStep::Data | RecordStep::ViewField(..) | RecordStep::Remote(_) => {
                    let mut types = self.model.types.iter().filter(|ty| plan.for_type(ty.id).is_some());
                    self.loads_targets |= types.any(|ty| self.model.relations_of(ty).next().is_some());
                }
                RecordStep::Id
                | RecordStep::Type
                | RecordStep::ExternalId
                | RecordStep::Version
                | RecordStep::Title
                | RecordStep::CreatedAt
                | RecordStep::UpdatedAt
                | RecordStep::DeletedAt
                | RecordStep::Download => {}
            }
        }
    }

    fn add_value(&mut self, value: &ValuePlan<'_>) {
        value.visit_relations(&mut |related| {
            self.loads_targets = true;
            if let Related::Records(plan) = related {
                self.add_records(plan);
            }
        });
    }
}
