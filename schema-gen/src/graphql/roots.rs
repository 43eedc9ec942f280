//! `QueryRoot` and `MutationRoot`.

use async_graphql::dynamic::{Field, InputValue, Object};
use async_graphql::{Name, Value};

use super::builtins::PAGE_ARGUMENTS;
use super::parts::{field, input, with_arguments};
use super::{Builder, MUTATION_ROOT, Part, QUERY_ROOT};
use crate::model::TypeRef;

const SELECTOR: [(&str, &str); 2] = [("id", "ID"), ("externalId", "String")];

fn as_of() -> InputValue {
    input("asOf", "DateTime").description("Reads the data as it was at this instant.")
}

impl Builder<'_> {
    pub(super) fn roots(&mut self) {
        let (mut queries, mut mutations) = (Vec::new(), Vec::new());
        for position in (0..self.model.types.len()).map(TypeRef) {
            queries.extend(self.queries(position));
            mutations.extend(self.mutations(position));
        }
        queries.extend(self.model.views.iter().map(|view| self.view(view)));
        let feed = with_arguments(
            field("activityFeed", "ActivityEntryConnection!"),
            &[("types", "[String!]"), ("recordId", "ID")],
        );
        queries.extend([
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
        self.types.push(queries.into_iter().fold(Object::new(QUERY_ROOT), Object::field).into());
        self.types.push(mutations.into_iter().fold(Object::new(MUTATION_ROOT), Object::field).into());
    }

    fn queries(&mut self, position: TypeRef) -> [Field; 2] {
        let names = &self.model[position].names;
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
        ]
    }

    fn mutations(&mut self, position: TypeRef) -> [Field; 11] {
        let ty = &self.model[position];
        let (names, shape) = (&ty.names, ty.shape);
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
