//! Lists the places where a definition names a type, a field or an option.

use super::Address;
use crate::formats::{Format, Source};
use crate::model::{Field, Kind, Rule, ShapeRef};
use crate::{DependantKind, Id};

/// One part of a source document that has names in it.
pub(super) struct Place<S> {
    /// The position of the source.
    pub source: usize,
    pub pointer: String,
    pub address: Address,
    pub kind: DependantKind,
    /// What its owner knows it by, such as `/Contact/title_template`.
    pub name: String,
    pub syntax: S,
}

/// How a part names types.
#[derive(Clone, Copy)]
pub(super) enum TypeSyntax {
    /// A name, or a list of them.
    Names,
    /// The keys of an object.
    Keys,
    /// `schemas/NAME`, which may have `reach:` before it and a fragment after it.
    Reference,
    /// A name that may have `core/` or `entities/` before it, and may lack its `c_`.
    ClarifyTarget,
    /// A name, or its plural.
    Namespace,
}

/// Returns how a keyword of this source names types, if it does. `parent` is the key of the object
/// that has it.
pub(super) fn type_syntax(source: &Source, parent: &str, keyword: &str) -> Option<TypeSyntax> {
    match keyword {
        "$ref" => Some(TypeSyntax::Reference),
        "targets" if parent == "x-relation" => Some(TypeSyntax::Names),
        "x-inverse" | "inverse" => Some(TypeSyntax::Keys),
        "schemaId" if source.is_mappings() => Some(TypeSyntax::Names),
        // This is Zaius's, but a Zaius file can extend a definition of any format.
        "child_object" => Some(TypeSyntax::Names),
        _ => {
            let (_, syntax) = own_type_keywords(source.format).iter().find(|(own, _)| *own == keyword)?;
            Some(*syntax)
        }
    }
}

/// Returns the keywords that name types in this format only.
fn own_type_keywords(format: Format) -> &'static [(&'static str, TypeSyntax)] {
    match format {
        Format::Attributes => &[("allowedSchemas", TypeSyntax::Names), ("reverse_attributes", TypeSyntax::Keys)],
        Format::Reach => &[("reference_schemas", TypeSyntax::Names)],
        Format::Clarify => &[("target", TypeSyntax::ClarifyTarget)],
        Format::ActiveCampaign => &[("namespace", TypeSyntax::Namespace)],
        Format::JsonSchema | Format::Endgrate | Format::Zaius => &[],
    }
}

/// How a part names fields and options.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    /// A key, or a list of them.
    Keys,
    /// The keys that a JSON Schema keyword such as `required` constrains. It may mean undeclared
    /// ones.
    SchemaKeys,
    /// Keys with dots between them.
    Path,
    /// The same, with brackets for the items of a list, as in `email[*].email`.
    ItemPath,
    Handlebars,
    /// A text of a call to an outside service, with `{{record.PATH}}` in it.
    Call,
    /// Comparisons such as `plan = "team"`.
    Condition,
    /// A value of the field with this identity.
    Value(Id),
    /// The same, or a list of them, in a JSON Schema keyword. It need not be an option.
    SchemaValue(Id),
    /// The default of the field with this identity.
    Default(Id),
}

/// How a part names fields, and whose.
#[derive(Clone, Copy)]
pub(super) struct Naming {
    pub syntax: Syntax,
    pub scope: ShapeRef,
}

/// A path of keywords, in which `*` is each item of a list and `**` each text at any depth.
pub(super) type Pattern = &'static str;

/// The places at the top of a definition that name its fields.
pub(super) const OF_TYPE: [(Pattern, DependantKind, Syntax); 10] = [
    ("title_template", DependantKind::Template, Syntax::Handlebars),
    ("external_id_field", DependantKind::Definition, Syntax::Keys),
    ("hooks/attribute", DependantKind::Hook, Syntax::Keys),
    ("hooks/*/attribute", DependantKind::Hook, Syntax::Keys),
    ("hooks/**", DependantKind::Hook, Syntax::Call),
    ("x-hooks/attribute", DependantKind::Hook, Syntax::Keys),
    ("x-hooks/*/attribute", DependantKind::Hook, Syntax::Keys),
    ("x-hooks/**", DependantKind::Hook, Syntax::Call),
    ("group_settings/*/render_condition", DependantKind::Definition, Syntax::Condition),
    ("groups/*/render_condition", DependantKind::Definition, Syntax::Condition),
];

/// Returns the places in a field's declaration that name other fields or options.
pub(super) fn of_field(field: &Field) -> Vec<(Pattern, DependantKind, Syntax)> {
    use DependantKind::{Consent, Definition, Index, RemoteField, Template};
    let mut places = vec![
        ("sorted_by", Index, Syntax::Keys),
        ("x-sorted-by", Index, Syntax::Keys),
        ("render_condition", Definition, Syntax::Condition),
    ];
    if let Kind::Enum(_) = field.kind.leaf() {
        places.push(("default", Definition, Syntax::Default(field.identity)));
        places.push(("default_value", Definition, Syntax::Default(field.identity)));
    }
    places.extend_from_slice(match &field.rule {
        Some(Rule::Computed(_)) => &[
            ("value_formatter", Template, Syntax::Handlebars),
            ("amount_field", Template, Syntax::Keys),
            ("currency_field", Template, Syntax::Keys),
            ("x-rule/computed/template", Template, Syntax::Handlebars),
            ("x-rule/computed/attribute/amount_field", Template, Syntax::Keys),
            ("x-rule/computed/attribute/currency_field", Template, Syntax::Keys),
        ],
        Some(Rule::Consent(_)) => {
            &[("identifiers", Consent, Syntax::ItemPath), ("x-rule/consent/identifiers", Consent, Syntax::ItemPath)]
        }
        Some(Rule::Remote(_)) => {
            &[("remote/**", RemoteField, Syntax::Call), ("x-remote/**", RemoteField, Syntax::Call)]
        }
        Some(Rule::Join(_)) => {
            &[("join_fields/*/parent", Definition, Syntax::Keys), ("x-rule/join/*/0", Definition, Syntax::Keys)]
        }
        // Money names only its own keys, which are renamed with it.
        Some(
            Rule::Money(_) | Rule::Items | Rule::Caseless(_) | Rule::EpochSeconds | Rule::Sequence(_) | Rule::Download,
        )
        | None => &[],
    });
    places
}

/// The places in a join that name the fields of its target.
pub(super) const OF_JOIN_TARGET: [Pattern; 2] = ["join_fields/*/child", "x-rule/join/*/1"];

/// The places in an entry of the schema mappings that name the fields of its type.
pub(super) const OF_MAPPING: [Pattern; 11] = [
    "userId",
    "email",
    "phone",
    "firstName",
    "lastName",
    "id_field",
    "status/field",
    "amount/field",
    "amount/currency",
    "dates/createdDate",
    "dates/paidDate",
];

/// The places in such an entry that name the options of its status.
pub(super) const OF_MAPPED_STATUS: [Pattern; 3] = ["status/paidValue", "status/unpaidValue", "status/cancelledValue"];

/// The keywords of an object's JSON Schema that name its keys.
pub(super) const OF_SCHEMA: [Pattern; 2] = ["required", "dependentRequired"];

/// The keywords that hold more schemas for the same object.
pub(super) const SUBSCHEMAS: [Pattern; 7] = ["if", "then", "else", "not", "allOf/*", "anyOf/*", "oneOf/*"];
