//! Plans the fields of `MutationRoot`.

use schema_gen::document::Arrival;
use schema_gen::document::edit::Edit;
use schema_gen::model::RecordType;
use schema_gen::{Problem, values};
use serde_json::Value;
use store::query::Selection;

use super::arguments::read_count;
use super::input::{InputMode, InputReader};
use super::{Object, OnlyField, Planner, RecordPlan, bulk_filter, unplanned};
use crate::access::{Access, Right};
use crate::base::{Code, Error, Result};
use crate::filter::{Among, Filters, by_external_ids, by_id};
use crate::graphql::check::{Arguments, Selected};
use crate::records::{Action, KeyPath, Selector, invalid_record};
use crate::snapshot::Verb;

/// How many records a bulk write may touch if it does not give `atMost`.
const DEFAULT_AT_MOST: usize = 1000;

/// The plan of one root field of a mutation.
pub(crate) struct Mutation<'m> {
    /// The field's name, for the title of the feed's entry.
    pub field: String,
    pub action: Action<'m>,
    pub answer: Answer<'m>,
    /// Whether the writes are undone once they have been answered.
    pub dry_run: bool,
}

/// What a mutation field answers with.
pub(crate) enum Answer<'m> {
    /// The record that it has written.
    One(RecordPlan<'m>),
    /// The records that it has written.
    Many(RecordPlan<'m>),
    /// How many records it has written.
    Count(Object<OnlyField>),
    /// The id of the request's entry in the feed.
    ActivityId,
}

impl<'m> Answer<'m> {
    /// What is selected of the written records, if it shows them.
    pub fn record_plan(&self) -> Option<&RecordPlan<'m>> {
        match self {
            Self::One(plan) | Self::Many(plan) => Some(plan),
            Self::Count(_) | Self::ActivityId => None,
        }
    }
}

impl<'m, 'd> Planner<'m, 'd, '_> {
    /// Plans a mutation.
    pub fn mutation(&mut self) -> Result<Object<Mutation<'m>>> {
        self.root_object(Self::mutation_field)
    }

    fn mutation_field(&mut self, selected: &Selected<'d>) -> Result<Mutation<'m>> {
        let arguments = self.arguments(selected)?;
        let (action, answer) = match selected.name() {
            "logActivity" => self.log_activity(&arguments)?,
            "putRecord" => self.put_record(selected, &arguments)?,
            _ => self.generated_mutation_field(selected, &arguments)?,
        };
        Ok(Mutation { field: selected.name().to_owned(), action, answer, dry_run: arguments.flag("dryRun") })
    }

    fn log_activity(&self, arguments: &Arguments) -> Result<(Action<'m>, Answer<'m>)> {
        self.access.rights.require(Right::CreateActivity)?;
        let input = arguments.get("input").cloned().unwrap_or_default();
        Ok((Action::LogActivity(input), Answer::ActivityId))
    }

    fn put_record(&mut self, selected: &Selected<'d>, arguments: &Arguments) -> Result<(Action<'m>, Answer<'m>)> {
        let name = arguments.text("type").unwrap_or_default();
        let Some(ty) = self.model.find(name) else {
            return Err(Error::new(Code::NotFound, self.model.unknown_type(name)).of_definitions().fatal());
        };
        self.require_edit_or_create(ty)?;
        let action = self.put_action(ty, arguments)?;
        Ok((action, Answer::One(self.record(selected, &[ty])?)))
    }

    fn put_action(&self, ty: &'m RecordType, arguments: &Arguments) -> Result<Action<'m>> {
        let Some(data @ Value::Object(document)) = arguments.get("data") else {
            return Err(invalid_record(ty, vec![Problem::new("", "a record is a JSON object")]));
        };
        let problems = values::unstorable(data);
        if !problems.is_empty() {
            return Err(invalid_record(ty, problems));
        }
        // Whoever fills in a form chooses no id, and passes over no default.
        if self.operation.puts_create || self.access.rights.form.is_some() {
            let edit = Arrival::Imported.document(self.model, ty.shape, document.clone());
            return Ok(Action::Create { ty, edits: vec![edit], many: false });
        }
        let id = arguments.text("id").map(normalise_uuid).transpose()?;
        let mut document = document.clone();
        let own_id = self.model.take_record_id(ty, &mut document);
        let edit = Edit::Replace(Box::new(Arrival::AsGiven.document(self.model, ty.shape, document)));
        // The argument comes first, so that a document can be copied to another record.
        Ok(match (id, own_id) {
            (None, Some(id)) => Action::PutWithId { ty, edit, id },
            (id, _) => Action::Put { ty, edit, id },
        })
    }

    /// Plans a field that comes from a type's definition. It requires only that the caller may do
    /// this to some records of the type. Which ones is checked as they are written.
    fn generated_mutation_field(
        &mut self,
        selected: &Selected<'d>,
        arguments: &Arguments,
    ) -> Result<(Action<'m>, Answer<'m>)> {
        let (verb, ty) = self.verb_and_type(selected)?;
        let action = match verb {
            Verb::Create | Verb::CreateMany => {
                self.access.require(Right::Create, ty)?;
                let edits = self.edits(ty, arguments, InputMode::Whole)?;
                Action::Create { ty, edits, many: verb == Verb::CreateMany }
            }
            Verb::Upsert | Verb::UpsertMany => {
                self.require_edit_or_create(ty)?;
                let key = KeyPath::read_all(self.access, ty, arguments.list("key"))?;
                let edits = self.edits(ty, arguments, InputMode::Patch)?;
                Action::Upsert { ty, edits, many: verb == Verb::UpsertMany, key }
            }
            Verb::Update | Verb::UpdateMany => {
                self.access.require(Right::Edit, ty)?;
                let selector = self.selector(verb, ty, arguments)?;
                Action::Update { ty, selector, edit: self.patch(ty, arguments)? }
            }
            Verb::Duplicate => {
                self.access.require(Right::Create, ty)?;
                let selector = self.selector(verb, ty, arguments)?;
                Action::Duplicate { ty, selector, edit: self.patch(ty, arguments)? }
            }
            Verb::Delete | Verb::DeleteMany => {
                self.access.require(Right::Delete, ty)?;
                let purge = arguments.flag("purge");
                if purge {
                    self.access.require_history()?;
                }
                Action::Delete { selector: self.selector(verb, ty, arguments)?.with_deleted(purge), purge }
            }
            Verb::Restore => {
                self.access.require_history()?;
                self.access.require(Right::Edit, ty)?;
                Action::Restore { ty, selector: self.selector(verb, ty, arguments)?.with_deleted(true) }
            }
            Verb::Revert => {
                self.access.require_history()?;
                self.access.require(Right::Edit, ty)?;
                let version = arguments.int("version").and_then(|version| version.try_into().ok());
                let selector = self.selector(verb, ty, arguments)?;
                Action::Revert { ty, selector, version: version.unwrap_or_default() }
            }
            Verb::One | Verb::List | Verb::Groups | Verb::Changed => return Err(unplanned(selected)),
        };
        Ok((action, self.answer(selected, verb, ty)?))
    }

    fn answer(&mut self, selected: &Selected<'d>, verb: Verb, ty: &'m RecordType) -> Result<Answer<'m>> {
        match verb {
            Verb::Create
            | Verb::Update
            | Verb::Upsert
            | Verb::Duplicate
            | Verb::Delete
            | Verb::Restore
            | Verb::Revert => Ok(Answer::One(self.record(selected, &[ty])?)),
            Verb::CreateMany | Verb::UpsertMany => Ok(Answer::Many(self.record(selected, &[ty])?)),
            Verb::UpdateMany | Verb::DeleteMany => Ok(Answer::Count(self.object(selected, |_, _| Ok(OnlyField))?)),
            Verb::One | Verb::List | Verb::Groups | Verb::Changed => Err(unplanned(selected)),
        }
    }

    fn require_edit_or_create(&self, ty: &RecordType) -> Result<()> {
        self.access.require(Right::Edit, ty).or_else(|_| self.access.require(Right::Create, ty))
    }

    /// The existing records that a field writes to: those that its filter matches, or one by its
    /// id.
    fn selector(&self, verb: Verb, ty: &'m RecordType, arguments: &Arguments) -> Result<Selector> {
        if matches!(verb, Verb::UpdateMany | Verb::DeleteMany) {
            self.select_by_filter(ty, arguments)
        } else {
            select_one(self.access, ty, arguments)
        }
    }

    fn select_by_filter(&self, ty: &'m RecordType, arguments: &Arguments) -> Result<Selector> {
        bulk_filter::require_spelled_out(arguments)?;
        let among = Among::One(ty);
        let filter = Filters::new(self.access, self.operation.limits).read(&among, arguments.get("filter"))?;
        let selection = self.access.restricted(among.select(filter));
        let at_most = read_count(arguments, "atMost")?.unwrap_or(DEFAULT_AT_MOST);
        Ok(Selector::bulk(selection, at_most))
    }

    /// The patch in `input`, which changes nothing if it was not given.
    fn patch(&self, ty: &RecordType, arguments: &Arguments) -> Result<Edit> {
        let edit = self.edits(ty, arguments, InputMode::Patch)?.pop();
        Ok(edit.unwrap_or(Edit::Object(ty.shape, Vec::new())))
    }

    /// The edit in `input`, or each one in `inputs`. A refusal lists the problems of all of them.
    fn edits(&self, ty: &RecordType, arguments: &Arguments, mode: InputMode) -> Result<Vec<Edit>> {
        let list = arguments.list("inputs");
        let single = arguments.get("input").map(std::slice::from_ref);
        let inputs = list.or(single).unwrap_or_default();
        let mut edits = Vec::with_capacity(inputs.len());
        let mut problems = Vec::new();
        for (index, input) in inputs.iter().enumerate() {
            let mut reader = InputReader::new(self.model);
            edits.push(reader.object(ty.shape, input, mode, ""));
            for problem in reader.problems {
                let prefix = if list.is_some() { format!("/{index}") } else { String::new() };
                problems.push(problem.under(&prefix));
            }
        }
        if problems.is_empty() { Ok(edits) } else { Err(invalid_record(ty, problems)) }
    }
}

/// An id as it is stored: in lower case, with hyphens.
fn normalise_uuid(id: &str) -> Result<String> {
    match uuid::Uuid::try_parse(id) {
        Ok(uuid) => Ok(uuid.to_string()),
        Err(_) => Err(Error::bad_input(format!("The id \"{id}\" is not a UUID"))),
    }
}

/// The record that the argument `id` or `externalId` names.
pub(super) fn select_one(access: &Access<'_>, ty: &RecordType, arguments: &Arguments) -> Result<Selector> {
    let (condition, description) = match (arguments.text("id"), arguments.text("externalId")) {
        (Some(id), None) => (by_id(id), format!("id \"{id}\"")),
        (None, Some(external_id)) => {
            if !ty.has_external_id() {
                return Err(Error::bad_input(format!("{} has no external id", ty.name())));
            }
            access.require_external_id(ty)?;
            (by_external_ids(ty, [external_id.to_owned()]), format!("external id \"{external_id}\""))
        }
        (None, None) | (Some(_), Some(_)) => return Err(Error::bad_input("Give exactly one of id and externalId")),
    };
    let selection = access.restricted(Selection::of(vec![ty.id], condition));
    let not_found = format!("There is no {} with the {description}", ty.name());
    Ok(Selector::one(selection, not_found, arguments.int("ifVersion")))
}
