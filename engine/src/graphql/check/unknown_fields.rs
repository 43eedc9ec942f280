//! Finds the fields and arguments that a document names and the schema lacks.
//!
//! The validator leaves such a field out, and then also reports what follows from that: an empty
//! selection, an unused variable, an unused fragment. These errors take the place of all that.

use apollo_compiler::ast::{Definition, Document, Field, FieldDefinition, Selection, Value};
use apollo_compiler::schema::{ExtendedType, FieldLookupError};
use apollo_compiler::{Name, Schema};
use schema_gen::did_you_mean;

use super::{Hints, MAX_ERRORS};
use crate::base::{Code, Error};

/// Returns the error for the first unknown names, if there are any.
pub(super) fn refusal(document: &Document, schema: &Schema, hints: Hints) -> Option<Error> {
    let mut search = Search { document, schema, hints, errors: Vec::new() };
    for definition in &document.definitions {
        match definition {
            Definition::OperationDefinition(operation) => {
                if let Some(root) = schema.root_operation(operation.operation_type) {
                    search.selections(root, &operation.selection_set);
                }
            }
            Definition::FragmentDefinition(fragment) => {
                search.selections(&fragment.type_condition, &fragment.selection_set)
            }
            _ => {}
        }
    }
    Error::of_all(search.errors)
}

struct Search<'s> {
    document: &'s Document,
    schema: &'s Schema,
    hints: Hints,
    errors: Vec<Error>,
}

impl Search<'_> {
    fn selections(&mut self, ty: &Name, selections: &[Selection]) {
        for selection in selections {
            match selection {
                Selection::Field(field) => self.field(ty, field),
                Selection::InlineFragment(fragment) => {
                    self.selections(fragment.type_condition.as_ref().unwrap_or(ty), &fragment.selection_set);
                }
                Selection::FragmentSpread(_) => {}
            }
        }
    }

    fn field(&mut self, ty: &Name, field: &Field) {
        let name = &field.name;
        let known = match self.schema.type_field(ty, name) {
            Ok(definition) => {
                self.arguments(ty, definition, field);
                return self.selections(definition.ty.inner_named_type(), &field.selection_set);
            }
            Err(FieldLookupError::NoSuchField(_, ExtendedType::Object(object))) => &object.fields,
            Err(FieldLookupError::NoSuchField(_, ExtendedType::Interface(interface))) => &interface.fields,
            Err(_) => return,
        };
        self.report(name, &format!("type `{ty}` does not have a field `{name}`"), known.keys());
    }

    fn arguments(&mut self, ty: &Name, definition: &FieldDefinition, field: &Field) {
        for argument in &field.arguments {
            let name = &argument.name;
            if let Some(known) = definition.argument_by_name(name) {
                self.input(known.ty.inner_named_type(), &argument.value);
            } else {
                let message = format!("the argument `{name}` is not supported by `{ty}.{}`", field.name);
                self.report(name, &message, definition.arguments.iter().map(|known| &known.name));
            }
        }
    }

    fn input(&mut self, ty: &Name, value: &Value) {
        let Some(object) = self.schema.get_input_object(ty) else { return };
        for item in value.as_list().into_iter().flatten() {
            self.input(ty, item);
        }
        for (name, inner) in value.as_object().into_iter().flatten() {
            match object.fields.get(name) {
                Some(known) => self.input(known.ty.inner_named_type(), inner),
                None => self.report(name, &format!("field `{name}` does not exist on `{ty}`"), object.fields.keys()),
            }
        }
    }

    fn report<'k>(&mut self, name: &Name, message: &str, known: impl Iterator<Item = &'k Name>) {
        if self.errors.len() == MAX_ERRORS {
            return;
        }
        let hint = if self.hints == Hints::Given { did_you_mean(name, known.map(Name::as_str)) } else { String::new() };
        let location = name.line_column_range(&self.document.sources).map(|range| range.start);
        let error = Error::new(Code::GraphqlValidationFailed, format!("{message}{hint}"));
        self.errors.push(error.at(Vec::from_iter(location)));
    }
}
