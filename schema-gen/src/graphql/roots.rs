//! The three root types.

use std::collections::HashSet;

use async_graphql::dynamic::{
    Field, InputValue, Object, ResolverContext, Scalar, Subscription, SubscriptionField, SubscriptionFieldFuture, Union,
};
use async_graphql::{Name, Value};

use super::builtins::PAGE_ARGUMENTS;
use super::parts::{field, input, object, ty, with_arguments};
use super::{Builder, MUTATION_ROOT, Part, QUERY_ROOT, SUBSCRIPTION_ROOT};
use crate::model::{RecordType, TypeNames, TypeRef};

const SELECTOR: [(&str, &str); 2] = [("id", "ID"), ("externalId", "String")];

fn unresolved(_: ResolverContext<'_>) -> SubscriptionFieldFuture<'_> {
    SubscriptionFieldFuture::new(async {
        Ok(async_graphql::futures_util::stream::empty::<async_graphql::Result<Value>>())
    })
}

fn as_of() -> InputValue {
    input("asOf", "DateTime").description("Reads the data as it was at this instant.")
}

/// In the order of [`Builder::queries`].
fn query_names(names: &TypeNames) -> [&String; 3] {
    [&names.one, &names.list, &names.groups]
}

/// In the order of [`Builder::mutations`].
fn mutation_names(names: &TypeNames) -> [&String; 11] {
    [
        &names.create,
        &names.update,
        &names.upsert,
        &names.delete,
        &names.restore,
        &names.revert,
        &names.duplicate,
        &names.create_many,
        &names.upsert_many,
        &names.update_many,
        &names.delete_many,
    ]
}

/// A type's root fields, followed by deprecated ones under the names that they had before it was renamed.
fn under_all_names<const N: usize>(
    ty: &RecordType,
    names_of: fn(&TypeNames) -> [&String; N],
    mut make: impl FnMut(&TypeNames) -> [Field; N],
) -> Vec<Field> {
    let present = names_of(&ty.names);
    let mut fields = Vec::from(make(&ty.names));
    let mut taken = HashSet::from(present);
    for former in &ty.former_names {
        for ((field, name), present) in make(former).into_iter().zip(names_of(former)).zip(present) {
            if taken.insert(name) {
                fields.push(field.deprecation(Some(&format!("Use {present}"))));
            }
        }
    }
    fields
}

impl Builder<'_> {
    pub(super) fn roots(&mut self) {
        let (mut queries, mut mutations) = (Vec::new(), Vec::new());
        for position in (0..self.model.types.len()).map(TypeRef) {
            let ty = &self.model[position];
            self.summaries(position);
            queries.extend(under_all_names(ty, query_names, |names| self.queries(position, names)));
            mutations.extend(under_all_names(ty, mutation_names, |names| self.mutations(position, names)));
        }
        queries.extend(self.model.views.iter().map(|view| self.view(view)));
        let feed = with_arguments(
            field("activityFeed", "ActivityEntryConnection!"),
            &[("types", "[String!]"), ("recordId", "ID")],
        );
        let search = [("query", "String!"), ("types", "[String!]"), ("first", "Int"), ("after", "String")];
        queries.extend([
            with_arguments(field("searchRecords", "AnyRecordConnection!"), &search)
                .description("Records of any type, best match first."),
            field("anyRecord", "AnyRecord").argument(input("id", "ID!")).description("One record of any type."),
            with_arguments(feed, &PAGE_ARGUMENTS).description("What has changed, oldest first."),
        ]);
        mutations.push(
            with_arguments(field("putRecord", "AnyRecord!"), &[("type", "String!"), ("data", "JSON!"), ("id", "ID")])
                .argument(input("dryRun", "Boolean").default_value(false))
                .description(
                    "Stores a document as given, in place of the record with that id or external id if there is one.",
                ),
        );
        mutations.push(
            field("logActivity", "ID!")
                .argument(input("input", "CustomActivityInput!"))
                .description("Makes this request's entry in the feed one of the caller's own, and gives its id."),
        );
        self.subscriptions();
        if self.model.federated {
            queries.extend(self.subgraph());
        }
        self.types.push(queries.into_iter().fold(Object::new(QUERY_ROOT), Object::field).into());
        self.types.push(mutations.into_iter().fold(Object::new(MUTATION_ROOT), Object::field).into());
    }

    /// A union may not be empty, so with no definitions there are no entities.
    fn subgraph(&mut self) -> Vec<Field> {
        self.types.push(object("_Service", &[("sdl", "String!")]).into());
        let mut fields = vec![field("_service", "_Service!")];
        if !self.model.types.is_empty() {
            let entity =
                self.model.types.iter().map(|ty| &ty.names.object).fold(Union::new("_Entity"), Union::possible_type);
            self.types.extend([entity.into(), Scalar::new("_Any").into()]);
            fields.push(field("_entities", "[_Entity]!").argument(input("representations", "[_Any!]!")));
        }
        fields
    }

    fn subscriptions(&mut self) {
        let subscription = |name: &str, of: &str, arguments: &[(&str, &str)]| {
            let field = SubscriptionField::new(name, ty(of), unresolved);
            arguments.iter().fold(field, |field, (name, of)| field.argument(input(name, of)))
        };
        let feed = subscription(
            "activityFeed",
            "ActivityEntry!",
            &[("after", "String"), ("types", "[String!]"), ("recordId", "ID")],
        );
        let mut root = Subscription::new(SUBSCRIPTION_ROOT).field(feed);
        for of in &self.model.types {
            let (names, filter) = (&of.names, self.name(Part::Filter(of.shape)));
            let fields = [
                ("cursor", "String!"),
                ("kind", "OperationKind!"),
                ("recordId", "ID!"),
                ("record", &names.object),
                ("previous", "JSON"),
            ];
            self.types.push(object(&names.change, &fields).into());
            let mut taken = HashSet::new();
            for name in of.all_names().map(|names| &names.changed).filter(|name| taken.insert(*name)) {
                let mut changed =
                    subscription(name, &format!("{}!", names.change), &[("filter", filter), ("after", "String")]);
                if *name != names.changed {
                    changed = changed.deprecation(Some(&format!("Use {}", names.changed)));
                }
                root = root.field(changed);
            }
        }
        self.types.push(root.into());
    }

    fn queries(&mut self, position: TypeRef, names: &TypeNames) -> [Field; 3] {
        [
            with_arguments(field(&names.one, self.name(Part::Record(position))), &SELECTOR).argument(as_of()),
            self.page(&names.list, position)
                .argument(input("offset", "Int"))
                .argument(as_of())
                .argument(
                    input("stableFor", "Int")
                        .description("Seconds, 300 at most, for which later pages see the data as this one does."),
                )
                .argument(input("deleted", "Deleted").default_value(Value::Enum(Name::new("EXCLUDE")))),
            self.groups(&names.groups, position),
        ]
    }

    fn mutations(&mut self, position: TypeRef, names: &TypeNames) -> [Field; 11] {
        let shape = self.model[position].shape;
        let [one, whole, patch, filter] =
            [Part::Record(position), Part::Input(shape), Part::Patch(shape), Part::Filter(shape)]
                .map(|part| format!("{}!", self.name(part)));
        let many = format!("[{one}]!");
        let selecting = |name: &str| with_arguments(field(name, &one), &SELECTOR);
        let bulk = |name: &str| field(name, "BulkResult!").argument(input("filter", &filter));
        let purge = || input("purge", "Boolean").default_value(false);
        let at_most = || input("atMost", "Int").default_value(1000);
        [
            field(&names.create, &one).argument(input("input", &whole)),
            with_arguments(selecting(&names.update), &[("input", &patch), ("ifVersion", "Int")]),
            with_arguments(field(&names.upsert, &one), &[("input", &patch), ("key", "[String!]")]),
            selecting(&names.delete).argument(input("ifVersion", "Int")).argument(purge()),
            field(&names.restore, &one).argument(input("id", "ID!")),
            with_arguments(selecting(&names.revert), &[("version", "Int!"), ("ifVersion", "Int")]),
            with_arguments(field(&names.duplicate, &one), &[("id", "ID!"), ("input", patch.trim_end_matches('!'))]),
            field(&names.create_many, &many).argument(input("inputs", &format!("[{whole}]!"))),
            with_arguments(
                field(&names.upsert_many, &many),
                &[("inputs", &format!("[{patch}]!")), ("key", "[String!]")],
            ),
            bulk(&names.update_many).argument(input("input", &patch)).argument(at_most()),
            bulk(&names.delete_many).argument(at_most()).argument(purge()),
        ]
    }
}
