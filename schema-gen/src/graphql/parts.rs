//! Short ways to write async-graphql's fields, arguments and type references.

use async_graphql::dynamic::{Field, FieldFuture, InputObject, InputValue, Object, TypeRef};

/// Reads a type as the SDL writes it, such as `[Album!]!`.
pub(super) fn ty(text: &str) -> TypeRef {
    if let Some(inner) = text.strip_suffix('!') {
        TypeRef::NonNull(Box::new(ty(inner)))
    } else if let Some(item) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        TypeRef::List(Box::new(ty(item)))
    } else {
        TypeRef::named(text)
    }
}

pub(super) fn field(name: &str, of: &str) -> Field {
    Field::new(name, ty(of), |_| FieldFuture::from_value(None))
}

pub(super) fn input(name: &str, of: &str) -> InputValue {
    InputValue::new(name, ty(of))
}

pub(super) fn with_arguments(field: Field, arguments: &[(&str, &str)]) -> Field {
    arguments.iter().fold(field, |field, (name, of)| field.argument(input(name, of)))
}

pub(super) fn object(name: &str, fields: &[(&str, &str)]) -> Object {
    fields.iter().fold(Object::new(name), |object, (name, of)| object.field(field(name, of)))
}

pub(super) fn with_inputs(object: InputObject, fields: &[(&str, &str)]) -> InputObject {
    fields.iter().fold(object, |object, (name, of)| object.field(input(name, of)))
}

/// Adds a field of the model under its name, and under each that it had before.
pub(super) fn with_field(
    object: InputObject,
    field: &crate::model::Field,
    of: &str,
    description: Option<String>,
) -> InputObject {
    let own = description.into_iter().fold(input(&field.name, of), InputValue::description);
    let former = |name: &String| input(name, of).deprecation(Some(&format!("Use {}", field.name)));
    field.former_names.iter().map(former).fold(object.field(own), InputObject::field)
}
