//! The definitions that both organisations have, as a table of attributes that changes can edit.

use serde_json::{Value, json};

/// A definition, whatever it is called now. Each record also has a `code` and a `stamp`, which nothing hides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Team,
    Payee,
    /// In the attributes format, which has groups, consent, money and computed values.
    Client,
    /// It has no records of its own, and is embedded in a payee.
    Bank,
}

impl Type {
    pub const WITH_RECORDS: [Self; 3] = [Self::Team, Self::Payee, Self::Client];

    /// The names that it may have. All have a plural in `s`.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self::Team => ["Team", "Squad"],
            Self::Payee => ["Payee", "Vendor"],
            Self::Client => ["Client", "Buyer"],
            Self::Bank => ["Bank", "Lender"],
        }
    }

    /// The attributes that its title is made from.
    fn title_parts(self) -> &'static [&'static str] {
        match self {
            Self::Team => &["motto", "budget"],
            Self::Payee => &["firm", "iban", "street"],
            Self::Client => &["nick", "email"],
            Self::Bank => &[],
        }
    }
}

/// What an attribute is declared in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Home {
    Type(Type),
    /// The id of an object, or of a list of them.
    Inside(&'static str),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Text,
    Integer,
    Choice(Vec<String>),
    Money,
    /// Given by the attribute with this id.
    Consent(&'static str),
    /// From the attributes with these ids.
    Computed(&'static [&'static str]),
    Object,
    ObjectList,
    Embedded(Type),
    Relation(Relation),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relation {
    pub target: Type,
    pub is_many: bool,
    pub inverse: &'static str,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    /// Its first key, which no other attribute begins with.
    pub id: String,
    pub key: String,
    /// In GraphQL.
    pub name: String,
    pub home: Home,
    pub kind: Kind,
    pub group: Option<&'static str>,
    /// What records may hold, as changes have left it. Null is unset. Where a role tests the attribute, the first
    /// hides a record and the others do not.
    pub values: [Value; 3],
    pub is_indexed: bool,
}

#[derive(Clone)]
pub struct Definitions {
    names: [&'static str; 4],
    pub attributes: Vec<Attribute>,
}

impl Attribute {
    pub fn new(id: &str, home: Home, kind: Kind) -> Self {
        let values = std::array::from_fn(|at| match &kind {
            Kind::Integer | Kind::Money => json!(100 * (at + 1)),
            Kind::Choice(options) => json!(options[at]),
            Kind::Consent(_) => json!({ "status": if at == 1 { "active" } else { "inactive" } }),
            _ => json!(format!("{id}{at}")),
        });
        let id = id.to_owned();
        Self { key: id.clone(), name: id.clone(), id, home, kind, group: None, values, is_indexed: false }
    }

    fn holding(self, values: [&str; 3]) -> Self {
        Self { values: values.map(Value::from), ..self }
    }

    fn in_group(self, group: &'static str) -> Self {
        Self { group: Some(group), ..self }
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self.kind, Kind::Text | Kind::Integer | Kind::Choice(_))
    }
}

impl Definitions {
    pub fn first() -> Self {
        let [team, payee, client, bank] = [Type::Team, Type::Payee, Type::Client, Type::Bank].map(Home::Type);
        let choice = |options: [&str; 3]| Kind::Choice(options.map(str::to_owned).into());
        let relation = |target, is_many, inverse| Kind::Relation(Relation { target, is_many, inverse });
        let attributes = vec![
            Attribute::new("motto", team, Kind::Text),
            Attribute::new("region", team, choice(["north", "south", "west"])),
            Attribute::new("budget", team, Kind::Integer),
            Attribute::new("firm", payee, Kind::Text),
            Attribute::new("level", payee, choice(["secret", "inner", "open"])),
            Attribute::new("grade", payee, Kind::Text).holding(["007", "8", "12"]),
            Attribute::new("owner", payee, Kind::Text).holding(["bob", "ann", "ann"]),
            Attribute::new("amount", payee, Kind::Integer),
            Attribute::new("bank", payee, Kind::Embedded(Type::Bank)),
            Attribute::new("iban", bank, Kind::Text),
            Attribute::new("branch", bank, Kind::Text),
            Attribute::new("address", payee, Kind::Object),
            Attribute::new("street", Home::Inside("address"), Kind::Text),
            Attribute::new("zone", Home::Inside("address"), choice(["closed", "city", "rural"])),
            Attribute::new("lines", payee, Kind::ObjectList),
            Attribute::new("label", Home::Inside("lines"), Kind::Text),
            Attribute::new("cost", Home::Inside("lines"), Kind::Integer),
            Attribute::new("team", payee, relation(Type::Team, false, "members")),
            Attribute::new("partners", payee, relation(Type::Team, true, "partnered")),
            Attribute::new("nick", client, Kind::Text),
            Attribute::new("status", client, choice(["blocked", "lead", "won"])),
            Attribute::new("email", client, Kind::Text).in_group("contact"),
            Attribute::new("phone", client, Kind::Text).in_group("contact"),
            Attribute::new("salary", client, Kind::Text).holding(["010", "20", "30"]).in_group("pay"),
            Attribute::new("refund", client, Kind::Money).in_group("pay"),
            Attribute::new("news", client, Kind::Consent("email")),
            Attribute::new("badge", client, Kind::Computed(&["nick", "phone"])),
            Attribute::new("payers", client, relation(Type::Payee, true, "paid")),
        ];
        Self { names: ["Team", "Payee", "Client", "Bank"], attributes }
    }

    pub fn name(&self, ty: Type) -> &'static str {
        self.names[ty as usize]
    }

    pub fn rename(&mut self, ty: Type, name: &'static str) {
        self.names[ty as usize] = name;
    }

    pub fn get(&self, id: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.id == id)
    }

    pub fn at(&self, home: Home) -> impl Iterator<Item = &Attribute> {
        self.attributes.iter().filter(move |attribute| attribute.home == home)
    }

    /// The attribute whose value holds this one.
    pub fn parent(&self, attribute: &Attribute) -> Option<&Attribute> {
        match attribute.home {
            Home::Inside(id) => self.get(id),
            Home::Type(ty) => self.attributes.iter().find(|parent| parent.kind == Kind::Embedded(ty)),
        }
    }

    pub fn children(&self, parent: &Attribute) -> Vec<&Attribute> {
        let is_child = |child: &&Attribute| self.parent(child).is_some_and(|found| found.id == parent.id);
        self.attributes.iter().filter(is_child).collect()
    }

    /// The type whose records have the attribute, and its dotted path in them.
    pub fn in_records(&self, attribute: &Attribute) -> (Type, String) {
        match (self.parent(attribute), attribute.home) {
            (Some(parent), _) => {
                let (ty, path) = self.in_records(parent);
                (ty, format!("{path}.{}", attribute.key))
            }
            (None, Home::Type(ty)) => (ty, attribute.key.clone()),
            (None, Home::Inside(id)) => panic!("{id} was removed without its attributes"),
        }
    }

    /// The definition that declares the attribute, and its dotted path there.
    pub fn in_definition(&self, attribute: &Attribute) -> (Type, String) {
        match attribute.home {
            Home::Type(ty) => (ty, attribute.key.clone()),
            Home::Inside(_) => self.in_records(attribute),
        }
    }

    pub fn sources(&self) -> Vec<Value> {
        let mut bank = self.object(Home::Type(Type::Bank));
        bank["title"] = self.name(Type::Bank).into();
        vec![self.json_schema(Type::Team), self.json_schema(Type::Payee), self.attribute_list(Type::Client), bank]
    }

    fn json_schema(&self, ty: Type) -> Value {
        let mut schema = self.object(Home::Type(ty));
        schema["properties"]["code"] = json!({ "type": "string" });
        schema["properties"]["stamp"] = json!({ "type": "string" });
        let title = self.template(ty.title_parts());
        json!({ "name": self.name(ty), "external_id_field": "code", "title_template": title, "schema": schema })
    }

    fn object(&self, home: Home) -> Value {
        self.object_of(self.at(home))
    }

    fn object_of<'a>(&self, attributes: impl IntoIterator<Item = &'a Attribute>) -> Value {
        let properties = attributes.into_iter().map(|attribute| (&attribute.key, self.property(attribute)));
        json!({ "type": "object", "properties": properties.collect::<Value>() })
    }

    fn property(&self, attribute: &Attribute) -> Value {
        let reference = |ty| json!({ "$ref": format!("schemas/{}", self.name(ty)) });
        match &attribute.kind {
            Kind::Text => json!({ "type": "string", "x-indexed": attribute.is_indexed }),
            Kind::Integer => json!({ "type": "integer", "x-indexed": attribute.is_indexed }),
            Kind::Choice(options) => json!({ "enum": options, "x-indexed": attribute.is_indexed }),
            Kind::Object => self.object_of(self.children(attribute)),
            Kind::ObjectList => json!({ "type": "array", "items": self.object_of(self.children(attribute)) }),
            Kind::Embedded(ty) => reference(*ty),
            Kind::Relation(relation) => {
                let mut link = reference(relation.target);
                link["x-inverse"] = relation.inverse.into();
                if relation.is_many { json!({ "type": "array", "items": link }) } else { link }
            }
            Kind::Money | Kind::Consent(_) | Kind::Computed(_) => panic!("JSON Schema has no {:?}", attribute.kind),
        }
    }

    fn attribute_list(&self, ty: Type) -> Value {
        let mut attributes = vec![json!({ "name": "code" }), json!({ "name": "stamp" })];
        attributes.extend(self.at(Home::Type(ty)).map(|attribute| self.attribute(attribute)));
        let title = self.template(ty.title_parts());
        json!({ "slug": self.name(ty), "external_id_field": "code", "title_template": title, "attributes": attributes })
    }

    fn attribute(&self, attribute: &Attribute) -> Value {
        let mut written = match &attribute.kind {
            Kind::Text => json!({ "type": "string" }),
            Kind::Integer => json!({ "type": "number", "data_type": "number" }),
            Kind::Choice(options) => json!({ "type": "select", "options": options }),
            Kind::Money => json!({ "type": "currency", "currency": [{ "code": "EUR" }] }),
            Kind::Consent(id) => {
                let identifiers = Vec::from_iter(self.get(id).map(|identifier| &identifier.key));
                json!({ "type": "consent", "topic": "NEWS", "identifiers": identifiers })
            }
            Kind::Computed(ids) => json!({ "type": "computed", "value_formatter": self.template(ids) }),
            Kind::Relation(relation) => {
                let target = self.name(relation.target);
                json!({ "type": "relation", "allowedSchemas": [target], "reverse_attributes": { target: relation.inverse } })
            }
            Kind::Object | Kind::ObjectList | Kind::Embedded(_) => panic!("attributes have no {:?}", attribute.kind),
        };
        written["name"] = attribute.key.as_str().into();
        written["sortable"] = attribute.is_indexed.into();
        if let Some(group) = attribute.group {
            written["group"] = group.into();
        }
        written
    }

    fn template(&self, ids: &[&str]) -> String {
        let paths = ids.iter().filter_map(|id| self.get(id)).map(|attribute| self.in_records(attribute).1);
        paths.fold("{{code}}".to_owned(), |template, path| template + " {{" + &path + "}}")
    }
}
