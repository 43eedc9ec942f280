//! The types that answers are made of.

use async_graphql::dynamic::{Enum, EnumItem, Field as Output, Object, Type, Union};

use super::builtins::{ACTIVITY_ARGUMENTS, ANY_RECORD, PAGE_ARGUMENTS, SYSTEM_FIELDS};
use super::parts::{field, object, with_arguments};
use super::{Builder, Part, text};
use crate::model::{EnumRef, Field, Kind, RelationRef, Rule, ShapeRef, Targets, TypeRef, View};

impl Builder<'_> {
    pub(super) fn record(&mut self, position: TypeRef) -> Object {
        let ty = &self.model[position];
        let connection =
            self.connection(&ty.names.connection, &ty.names.edge, &ty.names.object, Some(&ty.names.aggregate));
        self.types.push(connection.into());
        let mut record = self.object(ty.shape).implement(ANY_RECORD);
        for inverse in &ty.inverses {
            let page = self.page(&inverse.name, inverse.source);
            record = record.field(match &inverse.replaced_by {
                Some(present) => page.deprecation(Some(&format!("Use {present}"))),
                None => page,
            });
        }
        for (name, of, _) in SYSTEM_FIELDS {
            record = record.field(field(name, of));
        }
        record.field(with_arguments(field("_activity", "ActivityEntryConnection!"), &ACTIVITY_ARGUMENTS))
    }

    pub(super) fn embedded(&mut self, position: ShapeRef) -> Type {
        let shape = &self.model[position];
        if !shape.is_union() {
            return self.object(position).into();
        }
        let members = shape.fields.iter().map(|member| self.output_type(&member.kind));
        members.fold(Union::new(&shape.names.output), Union::possible_type).into()
    }

    pub(super) fn enumeration(&self, position: EnumRef) -> Enum {
        let options = &self.model[position];
        Enum::new(&options.name).items(options.options.iter().map(|option| match &option.description {
            Some(description) => EnumItem::new(&option.name).description(text(description)),
            None => EnumItem::new(&option.name),
        }))
    }

    pub(super) fn targets(&self, position: RelationRef) -> Union {
        let relation = &self.model[position];
        let members = self.model.targets(relation).into_iter().map(|target| &target.names.object);
        members.fold(Union::new(&relation.names.union), Union::possible_type)
    }

    /// Registers the edge type, and returns the connection type.
    pub(super) fn connection(&mut self, name: &str, edge: &str, node: &str, aggregate: Option<&str>) -> Object {
        let mut edge_type = object(edge, &[("cursor", "String!"), ("node", &format!("{node}!"))]);
        if node != "ActivityEntry" {
            edge_type =
                edge_type.field(field("tags", "[String!]!").description("The tags of the link that leads here."));
        }
        self.types.push(edge_type.into());
        let (nodes, edges) = (format!("[{node}!]!"), format!("[{edge}!]!"));
        object(name, &[("nodes", &nodes), ("edges", &edges), ("pageInfo", "PageInfo!"), ("totalCount", "Int!")])
            .field(field("aggregate", &format!("{}!", aggregate.unwrap_or("CountAggregate"))))
    }

    /// The field that gives a page of a view. Its nodes also say which record each stands for.
    pub(super) fn view(&mut self, view: &View) -> Output {
        let node = &self.model[view.shape].names.output;
        let own = [("_id", "ID!"), ("_type", "String!"), ("record", "AnyRecord!")];
        let node_type = own.iter().fold(self.object(view.shape), |node, (name, of)| node.field(field(name, of)));
        let connection = self.connection(&view.names.connection, &view.names.edge, node, None);
        self.types.extend([node_type.into(), connection.into()]);
        let (filter, order) = (self.name(Part::Filter(view.shape)), self.name(Part::OrderBy(view.shape)));
        page_field(&view.names.list, &view.names.connection, filter, order)
    }

    /// A field that gives a page of records of one type.
    pub(super) fn page(&mut self, name: &str, of: TypeRef) -> Output {
        let ty = &self.model[of];
        let (filter, order) = (self.name(Part::Filter(ty.shape)), self.name(Part::OrderBy(ty.shape)));
        page_field(name, &ty.names.connection, filter, order)
    }

    fn object(&mut self, position: ShapeRef) -> Object {
        let shape = &self.model[position];
        let mut object = Object::new(&shape.names.output);
        if let Some(description) = &shape.description {
            object = object.description(text(description));
        }
        for source in &shape.fields {
            for name in source.names() {
                let mut output = self.output(name, source, shape.is_record());
                if matches!(&source.rule, Some(Rule::Remote(remote)) if remote.call.is_some()) {
                    output =
                        with_arguments(output, &[("from", "DateTime"), ("to", "DateTime"), ("interval", "String")]);
                }
                if let Some(description) = &source.description {
                    output = output.description(text(description));
                }
                object = object.field(match () {
                    () if *name != source.name => output.deprecation(Some(&format!("Use {}", source.name))),
                    () if source.deprecated => output.deprecation(Some("No longer supported")),
                    () => output,
                });
            }
        }
        object
    }

    fn output(&mut self, name: &str, source: &Field, in_record: bool) -> Output {
        match source.kind {
            Kind::Relation(position)
                if self.model[position].many && in_record && self.model[position].item().is_none() =>
            {
                let connection = match &self.model[position].targets {
                    Targets::One(target) => return self.page(name, *target),
                    Targets::Several(targets) if !targets.is_empty() => self.name(Part::TargetsConnection(position)),
                    _ => "AnyRecordConnection",
                };
                page_field(name, connection, "AnyRecordFilter", "AnyRecordOrderBy")
            }
            _ => field(name, &(self.output_type(&source.kind) + if source.always_set() { "!" } else { "" })),
        }
    }

    pub(super) fn output_type(&mut self, kind: &Kind) -> String {
        match kind {
            Kind::Scalar(scalar) => scalar.name().to_owned(),
            Kind::Json => "JSON".to_owned(),
            Kind::Enum(options) => self.name(Part::Enum(*options)).to_owned(),
            Kind::Object(shape) | Kind::Union(shape) => self.name(Part::Output(*shape)).to_owned(),
            Kind::List(item) => format!("[{}{}]", self.output_type(&item.kind), if item.nullable { "" } else { "!" }),
            Kind::Relation(position) => {
                let target = match (self.model[*position].item(), &self.model[*position].targets) {
                    (Some(item), _) => self.name(Part::Output(item)),
                    (_, Targets::One(target)) => self.name(Part::Record(*target)),
                    (_, Targets::Several(targets)) if !targets.is_empty() => self.name(Part::Targets(*position)),
                    _ => ANY_RECORD,
                };
                if self.model[*position].many { format!("[{target}!]!") } else { target.to_owned() }
            }
        }
    }
}

fn page_field(name: &str, connection: &str, filter: &str, order: &str) -> Output {
    let page = field(name, &format!("{connection}!"));
    let page = with_arguments(page, &[("filter", filter), ("search", "String"), ("orderBy", &format!("[{order}!]"))]);
    with_arguments(page, &PAGE_ARGUMENTS)
}
