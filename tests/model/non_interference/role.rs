//! A random role: its grants, and what they are meant to hide.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::definitions::{Attribute, Definitions, Home, Kind, Type};

/// Whom the role's token is for.
pub const USER: &str = "ann";

/// The attributes that a condition may test. `team` stands for the region of the team that it links to.
const TESTABLE: &[&str] = &["level", "grade", "zone", "team", "region", "status", "salary"];

/// One way of hiding something. Attributes are named by their ids.
#[derive(Clone, Debug)]
pub enum Rule {
    DenyWhere(&'static str),
    AllowOnlyWhere(&'static str),
    AllowOnlyOwn,
    DenyAttribute(String, Spelling),
    DenyGroup(&'static str),
    NoTeams,
}

/// How a deny names an attribute.
#[derive(Clone, Copy, Debug)]
pub enum Spelling {
    /// `Payee:*:bank.iban`
    Path,
    /// `Bank:*:iban`
    InItsDefinition,
    /// `Payee:*:bank.iba*`
    Wildcard,
    /// `*:*:BANK.IBAN`
    AnyType,
}

/// What a role hides is settled under the first definitions, and no change may reveal it.
pub struct Role {
    pub grants: Vec<Value>,
    hidden_attributes: Vec<String>,
    /// The attributes that decide whether a record is seen.
    tested: Vec<(Type, &'static str)>,
    hidden_types: Vec<Type>,
}

pub fn rules() -> impl Strategy<Value = Vec<Rule>> {
    let attributes = Definitions::first().attributes.into_iter();
    // A computed attribute has no value of its own in which the organisations could differ.
    let stored = attributes.filter(|attribute| !matches!(attribute.kind, Kind::Computed(_)));
    let ids: Vec<String> = stored.map(|attribute| attribute.id).collect();
    let sources_and_nested = select(["iban", "street", "cost", "email", "phone"].map(str::to_owned).to_vec());
    let spelling = select(vec![Spelling::Path, Spelling::InItsDefinition, Spelling::Wildcard, Spelling::AnyType]);
    let denied = (prop_oneof![select(ids), sources_and_nested], spelling);
    let rule = prop_oneof![
        5 => select(TESTABLE).prop_map(Rule::DenyWhere),
        4 => select(TESTABLE).prop_map(Rule::AllowOnlyWhere),
        1 => Just(Rule::AllowOnlyOwn),
        12 => denied.prop_map(|(id, spelling)| Rule::DenyAttribute(id, spelling)),
        2 => select(vec!["contact", "pay"]).prop_map(Rule::DenyGroup),
        1 => Just(Rule::NoTeams),
    ];
    vec(rule, 1..8)
}

impl Role {
    pub fn of(rules: &[Rule]) -> Self {
        let definitions = Definitions::first();
        let free = ["entity:create", "entity:edit", "entity:delete", "activity:view", "schema:view", "webhook:edit"];
        let grants = free.map(|action| json!({ "action": action, "resource": "*" })).into();
        let mut role = Self { grants, hidden_attributes: Vec::new(), tested: Vec::new(), hidden_types: Vec::new() };
        let mut required: Vec<(Type, Value)> = Vec::new();
        for rule in rules {
            match rule {
                Rule::DenyWhere(id) => {
                    let (ty, condition) = role.test(&definitions, id, 0..1);
                    role.deny("entity:view", format!("{}:*", definitions.name(ty)), vec![condition]);
                }
                Rule::AllowOnlyWhere(id) => required.push(role.test(&definitions, id, 1..3)),
                Rule::AllowOnlyOwn => {
                    role.tested.push((Type::Payee, "owner"));
                    required.push((Type::Payee, json!({ "operation": "equals_current_user", "attribute": "owner" })));
                }
                Rule::DenyAttribute(id, spelling) => {
                    let resource = spelling.resource(&definitions, definitions.get(id).unwrap());
                    role.deny("entity:attribute:view", resource, Vec::new());
                    role.hidden_attributes.push(id.clone());
                }
                Rule::DenyGroup(group) => {
                    role.deny("entity:attribute:view", format!("Client:{group}:*"), Vec::new());
                    let members = definitions.at(Home::Type(Type::Client)).filter(|it| it.group == Some(group));
                    role.hidden_attributes.extend(members.map(|member| member.id.clone()));
                }
                Rule::NoTeams => role.hidden_types.push(Type::Team),
            }
        }
        for ty in Type::WITH_RECORDS.into_iter().filter(|ty| !role.hidden_types.contains(ty)) {
            let conditions: Value = required.iter().filter(|(of, _)| *of == ty).map(|(_, it)| it.clone()).collect();
            let resource = format!("{}:*", definitions.name(ty));
            role.grants.push(json!({ "action": "entity:view", "resource": resource, "conditions": conditions }));
        }
        role
    }

    fn deny(&mut self, action: &str, resource: String, conditions: Vec<Value>) {
        self.grants.push(json!({ "effect": "deny", "action": action, "resource": resource, "conditions": conditions }));
    }

    /// A condition that holds for these of an attribute's values.
    fn test(&mut self, definitions: &Definitions, id: &'static str, values: std::ops::Range<usize>) -> (Type, Value) {
        let mut attribute = definitions.get(id).unwrap();
        let (ty, mut path) = definitions.in_records(attribute);
        if let Kind::Relation(_) = attribute.kind {
            attribute = definitions.get("region").unwrap();
            path += ".region";
        }
        self.tested.push((ty, id));
        (ty, json!({ "operation": "equals", "attribute": path, "values": attribute.values[values] }))
    }

    pub fn hides_type(&self, ty: Type) -> bool {
        self.hidden_types.contains(&ty)
    }

    pub fn can_hide_records(&self, ty: Type) -> bool {
        self.hides_type(ty) || !self.tested_in(ty).is_empty()
    }

    pub fn tested_in(&self, ty: Type) -> Vec<&'static str> {
        self.tested.iter().filter(|(of, _)| *of == ty).map(|(_, id)| *id).collect()
    }

    /// Whether a condition tests the attribute, or one inside it.
    pub fn tests(&self, definitions: &Definitions, attribute: &Attribute) -> bool {
        self.tested.iter().any(|(_, id)| *id == attribute.id)
            || definitions.children(attribute).into_iter().any(|child| self.tests(definitions, child))
    }

    pub fn hides(&self, definitions: &Definitions, attribute: &Attribute) -> bool {
        self.hidden_attributes.contains(&attribute.id)
            || definitions.parent(attribute).is_some_and(|parent| self.hides(definitions, parent))
    }

    /// Whether it tests or hides the attribute, or one inside it.
    pub fn is_about(&self, definitions: &Definitions, attribute: &Attribute) -> bool {
        self.tests(definitions, attribute)
            || self.hides(definitions, attribute)
            || definitions.children(attribute).into_iter().any(|child| self.hides(definitions, child))
    }
}

impl Spelling {
    fn resource(self, definitions: &Definitions, attribute: &Attribute) -> String {
        let (ty, path) = match self {
            Self::InItsDefinition => definitions.in_definition(attribute),
            _ => definitions.in_records(attribute),
        };
        let name = definitions.name(ty);
        match self {
            Self::Path | Self::InItsDefinition => format!("{name}:*:{path}"),
            Self::Wildcard => format!("{name}:*:{}*", &path[..path.len() - 1]),
            Self::AnyType => format!("*:*:{}", path.to_uppercase()),
        }
    }
}
