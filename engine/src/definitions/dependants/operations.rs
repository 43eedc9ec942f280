//! Checks the operations that a role lists. Clients send their text, so they cannot be rewritten:
//! they stay valid with the same meaning, or they block the change.

use apollo_compiler::ExecutableDocument;
use apollo_compiler::ast::Value as Literal;
use apollo_compiler::executable::{Field, Selection, SelectionSet};
use serde_json::Value;

use super::{Report, Transition, filters};
use crate::graphql::check;

/// Reports each operation that is valid now, and would be invalid or mean something else.
pub(super) fn check(transition: &Transition<'_>, operations: &[String], report: &mut Report<'_>) {
    for (position, text) in operations.iter().enumerate() {
        // A role may come before the definitions that its operations need.
        let Ok(document) = check::validate(&transition.before.api, text, transition.limits, check::Hints::Withheld)
        else {
            continue;
        };
        let name = match document.operations.named.keys().next() {
            Some(name) => name.to_string(),
            None => format!("at position {position}"),
        };
        if check::validate(&transition.after.api, text, transition.limits, check::Hints::Withheld).is_err() {
            report.blocks(format!("lists the operation {name}, which would no longer be valid"));
        } else if fields_of(&document).into_iter().any(|field| has_migrated_filter(transition, field)) {
            report.blocks(format!("lists the operation {name}, which filters on a value that is migrated"));
        }
    }
}

/// Every field that a document selects, at any depth.
fn fields_of(document: &ExecutableDocument) -> Vec<&Field> {
    let operations = document.operations.iter().map(|operation| &operation.selection_set);
    let fragments = document.fragments.values().map(|fragment| &fragment.selection_set);
    let mut waiting: Vec<&SelectionSet> = operations.chain(fragments).collect();
    let mut fields = Vec::new();
    while let Some(set) = waiting.pop() {
        for selection in &set.selections {
            match selection {
                Selection::Field(field) => {
                    fields.push(&**field);
                    waiting.push(&field.selection_set);
                }
                Selection::InlineFragment(fragment) => waiting.push(&fragment.selection_set),
                Selection::FragmentSpread(_) => {}
            }
        }
    }
    fields
}

/// Whether an argument of the field is a filter that would have to be rewritten.
fn has_migrated_filter(transition: &Transition<'_>, field: &Field) -> bool {
    let old = transition.old();
    field.arguments.iter().any(|argument| {
        let Some(definition) = field.definition.argument_by_name(&argument.name) else { return false };
        let input = definition.ty.inner_named_type().as_str();
        let Some(ty) = old.types.iter().find(|ty| old[ty.shape].names.filter == input) else { return false };
        let written = to_json(&argument.value);
        let mut carried = written.clone();
        filters::carry(transition, ty, &mut carried).is_err() || carried != written
    })
}

/// A GraphQL value as JSON. A variable becomes null, which sets no condition in a filter.
fn to_json(literal: &Literal) -> Value {
    match literal {
        Literal::Null | Literal::Variable(_) => Value::Null,
        Literal::Enum(name) => name.as_str().into(),
        Literal::String(text) => text.as_str().into(),
        Literal::Boolean(flag) => (*flag).into(),
        Literal::Int(number) => number.as_str().parse().unwrap_or_default(),
        Literal::Float(number) => number.as_str().parse().unwrap_or_default(),
        Literal::List(items) => items.iter().map(|item| to_json(item)).collect(),
        Literal::Object(fields) => fields.iter().map(|(name, value)| (name.to_string(), to_json(value))).collect(),
    }
}
