//! Reads a record through every typed field that introspection shows, and compares the answer with its document.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use crate::support::Client;

const INTROSPECTION: &str = "{ __schema { types { name kind possibleTypes { name } fields(includeDeprecated: true) {
    name type { name ofType { name ofType { name ofType { name ofType { name ofType { name ofType { name ofType {
        name ofType { name ofType { name } } } } } } } } } }
} } } }";

/// The generated types, by name.
pub struct Types(HashMap<String, Value>);

/// How an answer compares with the document.
#[derive(Default)]
pub struct Comparison {
    /// The scalars, enums and `JSON` values that are as in the document.
    pub agreeing: usize,
    /// The places where the document has a value and its field reads null.
    pub unread: Vec<String>,
    /// The places where a field reads something that the document does not have.
    pub wrong: Vec<String>,
}

impl Types {
    pub async fn of(client: &Client) -> Self {
        let schema = client.data(INTROSPECTION).await;
        let types = schema["__schema"]["types"].as_array().unwrap();
        Self(types.iter().map(|ty| (text(&ty["name"]).to_owned(), ty.clone())).collect())
    }

    /// `record` is what `put` gave. Gives the errors if there are any.
    pub async fn read(&self, client: &Client, record: &Value) -> Result<Comparison, Value> {
        let (name, document) = (text(&record["__typename"]), &record["_data"]);
        let selection = self.fragment(name, 0, &[document]);
        let query = format!("query($id: ID!) {{ anyRecord(id: $id) {{ _data __typename {selection} }} }}");
        let response = client.send(&query, json!({ "id": record["_id"] })).await;
        if let Some(errors) = response.get("errors") {
            return Err(errors.clone());
        }
        assert_eq!(&response["data"]["anyRecord"]["_data"], document);
        let mut comparison = Comparison::default();
        self.compare(name, &response["data"]["anyRecord"], document, "", &mut comparison);
        Ok(comparison)
    }

    /// Each field that is not ours, and the name of its type.
    fn fields(&self, name: &str) -> impl Iterator<Item = (&str, &str)> {
        let fields = self.0[name]["fields"].as_array().unwrap().iter();
        fields.map(|field| (text(&field["name"]), named(&field["type"]))).filter(|(name, _)| !name.starts_with('_'))
    }

    /// Goes as deep as `values` do, which is what ends recursion. Aliases keep a union's members from clashing.
    fn fragment(&self, name: &str, member: usize, values: &[&Value]) -> String {
        let field = |(field, ty): (&str, &str)| {
            let objects = values.iter().filter_map(|value| value.as_object());
            let inner: Vec<&Value> = objects.flat_map(|object| candidates(object, field)).flat_map(items).collect();
            format!("m{member}_{field}: {field} {}", self.selection(ty, &inner))
        };
        format!("... on {name} {{ __typename {} }}", self.fields(name).map(field).collect::<Vec<_>>().join(" "))
    }

    fn selection(&self, name: &str, values: &[&Value]) -> String {
        let members = match text(&self.0[name]["kind"]) {
            "OBJECT" => vec![name],
            "UNION" => self.0[name]["possibleTypes"].as_array().unwrap().iter().map(named).collect(),
            _ => return String::new(),
        };
        let members = members.into_iter().enumerate().filter(|_| values.iter().any(|value| value.is_object()));
        format!("{{ __typename {} }}", members.map(|(at, name)| self.fragment(name, at, values)).collect::<String>())
    }

    fn compare(&self, name: &str, read: &Value, stored: &Value, path: &str, found: &mut Comparison) {
        let kind = text(&self.0[name]["kind"]);
        match (read, stored) {
            (Value::Null, Value::Null) => {}
            (Value::Null, _) => found.unread.push(path.to_owned()),
            (Value::Array(read), Value::Array(stored)) if read.len() == stored.len() && name != "JSON" => {
                for (at, (read, stored)) in read.iter().zip(stored).enumerate() {
                    self.compare(name, read, stored, &format!("{path}/{at}"), found);
                }
            }
            (Value::Object(read), Value::Object(stored)) if name != "JSON" => self.object(read, stored, path, found),
            (Value::String(option), Value::String(value)) if kind == "ENUM" && spells(option, value) => {
                found.agreeing += 1;
            }
            (Value::Number(read), Value::Number(stored)) if read.as_f64() == stored.as_f64() => found.agreeing += 1,
            _ if read == stored => found.agreeing += 1,
            _ => found.wrong.push(format!("{path} is {stored} and reads {read}")),
        }
    }

    fn object(&self, read: &Map<String, Value>, stored: &Map<String, Value>, path: &str, found: &mut Comparison) {
        let types: HashMap<&str, &str> = self.fields(text(&read["__typename"])).collect();
        for (alias, value) in read.iter().filter(|(alias, _)| !alias.starts_with('_')) {
            let field = alias.split_once('_').unwrap().1;
            // A key that is another field's exact name belongs to that field.
            let respelled = || stored.iter().find(|(key, _)| !types.contains_key(key.as_str()) && spells(field, key));
            let absent = &Value::Null;
            let own = stored.get(field).or_else(|| respelled().map(|(_, value)| value)).unwrap_or(absent);
            self.compare(types[field], value, own, &format!("{path}/{field}"), found);
        }
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn named(ty: &Value) -> &str {
    ty["name"].as_str().unwrap_or_else(|| named(ty.get("ofType").unwrap()))
}

fn items(value: &Value) -> Vec<&Value> {
    value.as_array().map_or_else(|| vec![value], |inner| inner.iter().flat_map(items).collect())
}

fn candidates<'v>(object: &'v Map<String, Value>, field: &str) -> Vec<&'v Value> {
    object.iter().filter(|(key, _)| spells(field, key)).map(|(_, value)| value).collect()
}

/// Whether `name` can be the GraphQL name of `original`: the same letters and digits, with our prefix or suffix.
fn spells(name: &str, original: &str) -> bool {
    let letters = |text: &str| text.replace(|letter: char| !letter.is_ascii_alphanumeric(), "").to_lowercase();
    let mut wanted = letters(original);
    if wanted.is_empty() {
        wanted = original.chars().map(|letter| format!("x{:x}", u32::from(letter))).collect();
    }
    let unnumbered = name.rsplit_once('_').filter(|(_, number)| number.parse::<u8>().is_ok()).map(|(name, _)| name);
    let forms = [Some(name), name.strip_prefix("u_"), unnumbered];
    forms.into_iter().flatten().any(|form| letters(form) == if original.is_empty() { "empty" } else { &wanted })
}
