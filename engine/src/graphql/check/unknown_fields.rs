//! Finds the fields that a document selects and the schema lacks.
//!
//! The validator leaves such a field out, and then also reports what follows from that: an empty
//! selection, an unused variable, an unused fragment. These errors take the place of all that.

use apollo_compiler::ast::{Definition, Document, Field, Selection};
use apollo_compiler::schema::{ExtendedType, FieldLookupError};
use apollo_compiler::{Name, Schema};
use schema_gen::did_you_mean;

use super::{Hints, MAX_ERRORS};
use crate::base::{Code, Error};

/// Returns the error for the first unknown fields, if there are any.
pub(super) fn refusal(document: &Document, schema: &Schema, hints: Hints) -> Option<Error> {
    let mut unknown = Vec::new();
    for definition in &document.definitions {
        match definition {
            Definition::OperationDefinition(operation) => {
                if let Some(root) = schema.root_operation(operation.operation_type) {
                    collect(schema, root, &operation.selection_set, &mut unknown);
                }
            }
            Definition::FragmentDefinition(fragment) => {
                collect(schema, &fragment.type_condition, &fragment.selection_set, &mut unknown);
            }
            _ => {}
        }
    }
    Error::of_all(unknown.into_iter().take(MAX_ERRORS).map(|(ty, field)| {
        let name = &field.name;
        let hint = if hints == Hints::Given { did_you_mean(name, field_names(schema, ty)) } else { String::new() };
        let location = name.line_column_range(&document.sources).map(|range| range.start);
        let message = format!("type `{ty}` does not have a field `{name}`{hint}");
        Error::new(Code::GraphqlValidationFailed, message).at(Vec::from_iter(location))
    }))
}

/// Adds each unknown field with the type that it is selected of.
fn collect<'d>(
    schema: &'d Schema,
    ty: &'d Name,
    selections: &'d [Selection],
    unknown: &mut Vec<(&'d Name, &'d Field)>,
) {
    for selection in selections {
        match selection {
            Selection::Field(field) => match schema.type_field(ty, &field.name) {
                Ok(known) => collect(schema, known.ty.inner_named_type(), &field.selection_set, unknown),
                Err(FieldLookupError::NoSuchField(_, owner)) if !owner.is_leaf() => unknown.push((ty, field)),
                Err(_) => {}
            },
            Selection::InlineFragment(fragment) => {
                collect(schema, fragment.type_condition.as_ref().unwrap_or(ty), &fragment.selection_set, unknown);
            }
            Selection::FragmentSpread(_) => {}
        }
    }
}

fn field_names<'s>(schema: &'s Schema, ty: &Name) -> Vec<&'s str> {
    match schema.types.get(ty) {
        Some(ExtendedType::Object(object)) => object.fields.keys().map(Name::as_str).collect(),
        Some(ExtendedType::Interface(interface)) => interface.fields.keys().map(Name::as_str).collect(),
        _ => Vec::new(),
    }
}
