//! The types that every organisation's schema has.

use async_graphql::dynamic::{Enum, InputObject, Interface, InterfaceField, Scalar as CustomScalar};

use super::parts::{field, input, object, ty, with_arguments, with_inputs};
use super::{Builder, filters, inputs};
use crate::model::Scalar;

pub const ANY_RECORD: &str = "AnyRecord";

/// The root fields that are not made from a definition.
pub(crate) const ROOT_FIELDS: [&str; 5] = ["anyRecord", "activityFeed", "searchRecords", "putRecord", "logActivity"];

const TYPE_NAMES: &[&str] = &[
    "QueryRoot",
    "MutationRoot",
    "SubscriptionRoot",
    "AnyRecord",
    "AnyRecordConnection",
    "AnyRecordEdge",
    "AnyRecordFilter",
    "AnyRecordListFilter",
    "AnyRecordOrderBy",
    "AnyRecordRef",
    "AnyRecordRefsPatch",
    "AnyRecordTypeFilter",
    "ActivityEntry",
    "ActivityEntryConnection",
    "ActivityEntryEdge",
    "ActivityOperation",
    "OperationKind",
    "BulkResult",
    "CountAggregate",
    "CurrencyAmount",
    "CustomActivityInput",
    "Deleted",
    "ItemRef",
    "PageInfo",
    "SortDirection",
    "Upload",
    "_Any",
    "_Entity",
    "_Service",
];

/// Name, type, description.
pub(super) const SYSTEM_FIELDS: [(&str, &str, &str); 9] = [
    ("_id", "ID!", "The record's id, which never changes."),
    ("_type", "String!", "The name of the record's definition."),
    ("_externalId", "String", "The value of the definition's external id field."),
    ("_version", "Int!", "1 at first, and one more after each change."),
    ("_title", "String", "A line of text that stands for the record."),
    ("_createdAt", "DateTime!", "When the record was created."),
    ("_updatedAt", "DateTime!", "When the record last changed."),
    ("_deletedAt", "DateTime", "When the record was deleted, if it is."),
    ("_data", "JSON!", "The whole document, undeclared keys included."),
];
pub(super) const ACTIVITY_ARGUMENTS: [(&str, &str); 2] = [("first", "Int"), ("after", "String")];
pub(super) const PAGE_ARGUMENTS: [(&str, &str); 4] =
    [("first", "Int"), ("after", "String"), ("last", "Int"), ("before", "String")];

const SCALARS: [(&str, &str); 6] = [
    ("Long", "A 64-bit integer. It is a JSON number, and a string of digits is accepted too."),
    ("Decimal", "An exact number. It is a string, and a JSON number is accepted too."),
    ("Date", "An RFC 3339 date, such as 2025-01-31."),
    ("Time", "An RFC 3339 time with an offset, such as 14:30:00Z."),
    ("DateTime", "An RFC 3339 date-time. The offset is kept, and comparison is by instant."),
    ("JSON", "Any JSON value."),
];

pub(crate) fn is_type_name(name: &str) -> bool {
    let scalar = name.strip_suffix("ListFilter").or_else(|| name.strip_suffix("Filter")).unwrap_or(name);
    TYPE_NAMES.contains(&name) || ["ID", "JSON"].contains(&scalar) || Scalar::ALL.iter().any(|s| s.name() == scalar)
}

impl Builder<'_> {
    pub(super) fn builtins(&mut self) {
        for (name, description) in SCALARS {
            self.types.push(CustomScalar::new(name).description(description).into());
        }
        for scalar in Scalar::ALL {
            let name = scalar.name();
            self.types.push(filters::operators(&format!("{name}Filter"), name, scalar == Scalar::String).into());
            self.types.push(filters::list_operators(&format!("{name}ListFilter"), name).into());
        }
        let page_info = [
            ("hasNextPage", "Boolean!"),
            ("hasPreviousPage", "Boolean!"),
            ("startCursor", "String"),
            ("endCursor", "String"),
        ];
        self.types.extend([
            filters::operators("IDFilter", "ID", false).into(),
            filters::json_operators().into(),
            object("CountAggregate", &[("count", "Int!")]).into(),
            object("CurrencyAmount", &[("amount", "Decimal!"), ("currency", "String")]).into(),
            Enum::new("Deleted").items(["EXCLUDE", "INCLUDE", "ONLY"]).into(),
            Enum::new("SortDirection").items(["ASC", "DESC"]).into(),
            object("PageInfo", &page_info).into(),
            object("BulkResult", &[("count", "Int!")]).into(),
        ]);
        self.any_record();
        self.activity();
    }

    fn any_record(&mut self) {
        let system_field =
            |(name, of, description): (&str, &str, &str)| InterfaceField::new(name, ty(of)).description(description);
        let activity = (ACTIVITY_ARGUMENTS.iter())
            .fold(InterfaceField::new("_activity", ty("ActivityEntryConnection!")), |field, (name, of)| {
                field.argument(input(name, of))
            });
        let fields = SYSTEM_FIELDS.into_iter().map(system_field).chain([activity]);
        let interface = fields.fold(Interface::new(ANY_RECORD), Interface::field).description("A record of any type.");
        let connection = self.connection("AnyRecordConnection", "AnyRecordEdge", ANY_RECORD, None);
        let reference = self.reference("AnyRecordRef", None);
        let filter = filters::logic(filters::system_filters(InputObject::new("AnyRecordFilter")));
        self.types.extend([
            interface.into(),
            connection.into(),
            reference.into(),
            with_inputs(
                InputObject::new("ItemRef"),
                &[("id", "ID"), ("externalId", "String"), ("path", "String!"), ("itemId", "String")],
            )
            .description("An item of a record: the record's `id` or `externalId`, its attribute, and the item's `_id`.")
            .into(),
            inputs::references_patch("AnyRecordRefsPatch", "AnyRecordRef").into(),
            with_inputs(filter, &[("_type", "AnyRecordTypeFilter")]).into(),
            with_inputs(
                InputObject::new("AnyRecordTypeFilter"),
                &[("eq", "String"), ("ne", "String"), ("in", "[String!]"), ("notIn", "[String!]")],
            )
            .into(),
            filters::quantifiers("AnyRecordListFilter", "AnyRecordFilter").into(),
            filters::system_orders(InputObject::new("AnyRecordOrderBy")).into(),
        ]);
    }

    fn activity(&mut self) {
        let entry = [
            ("id", "ID!"),
            ("cursor", "String!"),
            ("timestamp", "DateTime!"),
            ("type", "String!"),
            ("title", "String"),
            ("message", "String"),
            ("payload", "JSON"),
            ("caller", "JSON!"),
            ("groupId", "ID"),
            ("recordId", "ID"),
            ("operationCount", "Int!"),
        ];
        let operations =
            with_arguments(field("operations", "[ActivityOperation!]!"), &[("first", "Int"), ("offset", "Int")]);
        let operation = [
            ("kind", "OperationKind!"),
            ("type", "String!"),
            ("recordId", "ID!"),
            ("version", "Int!"),
            ("before", "JSON"),
            ("after", "JSON"),
        ];
        let connection = self.connection("ActivityEntryConnection", "ActivityEntryEdge", "ActivityEntry", None);
        self.types.extend([
            object("ActivityEntry", &entry).field(operations).description("What one request changed.").into(),
            object("ActivityOperation", &operation).description("One change to one record.").into(),
            with_inputs(
                InputObject::new("CustomActivityInput"),
                &[
                    ("type", "String!"),
                    ("title", "String"),
                    ("message", "String"),
                    ("payload", "JSON"),
                    ("recordId", "ID"),
                ],
            )
            .into(),
            Enum::new("OperationKind").items(["CREATE", "UPDATE", "DELETE", "RESTORE", "PURGE"]).into(),
            connection.into(),
        ]);
    }
}
