//! The model: records as they were sent, and the rules of filters and order written out plainly.

use std::cmp::Ordering;

use serde_json::Value;

/// GraphQL name and stored value. Stored values sort neither as the names do nor as they are declared.
pub const LEVELS: [(&str, &str); 3] = [("LOW", "low"), ("MEDIUM", "Medium"), ("HIGH", "high")];

/// Each with its rank in time, which is not its rank as text.
pub const INSTANTS: [(&str, i128); 7] = [
    ("1969-12-31T23:59:59Z", 0),
    ("2024-03-01T08:00:00+14:00", 1),
    ("2024-03-01T00:00:00Z", 2),
    ("2024-03-01T05:30:00+05:30", 2),
    ("2024-02-29T16:00:00.000-08:00", 2),
    ("2024-03-01T00:00:00.001Z", 3),
    ("2024-02-29T23:00:00-02:00", 4),
];

/// Both lists are in order of creation.
pub struct World {
    pub owners: Vec<Value>,
    pub items: Vec<Value>,
}

impl World {
    pub fn select(&self, filter: &Value, order: &[Value]) -> Vec<&Value> {
        let mut items: Vec<&Value> = self.items.iter().filter(|item| self.matches(item, filter)).collect();
        items.sort_by(|a, b| order.iter().fold(Ordering::Equal, |so_far, by| so_far.then(self.compare(a, b, by))));
        items
    }

    pub fn owner(&self, reference: &Value) -> &Value {
        self.owners.iter().find(|owner| owner["code"] == reference["externalId"]).unwrap_or(&Value::Null)
    }

    fn compare(&self, a: &Value, b: &Value, by: &Value) -> Ordering {
        let (field, direction) = entries(by).next().unwrap();
        match (field, &a[field], &b[field]) {
            ("owner", a, b) => self.compare(self.owner(a), self.owner(b), direction),
            ("detail", a, b) => self.compare(a, b, direction),
            (_, a, b) if a.is_null() || b.is_null() => a.is_null().cmp(&b.is_null()),
            (_, a, b) if direction == "ASC" => key(field, a).cmp(&key(field, b)),
            (_, a, b) => key(field, b).cmp(&key(field, a)),
        }
    }

    fn matches(&self, object: &Value, filter: &Value) -> bool {
        entries(filter).all(|(field, condition)| match field {
            "_and" => list(condition).all(|filter| self.matches(object, filter)),
            "_or" => list(condition).any(|filter| self.matches(object, filter)),
            "_not" => !self.matches(object, condition),
            "_isNull" => *condition == object.is_null(),
            "detail" => self.matches(&object[field], condition),
            "owner" => self.matches(self.owner(&object[field]), condition),
            "parts" => self.quantified(list(&object[field]).collect(), condition),
            "fans" => self.quantified(list(&object[field]).map(|fan| self.owner(fan)).collect(), condition),
            "items" => {
                let owned = |item: &&Value| !object.is_null() && self.owner(&item["owner"]) == object;
                self.quantified(self.items.iter().filter(owned).collect(), condition)
            }
            _ => entries(condition).all(|(operator, operand)| holds(field, &object[field], operator, operand)),
        })
    }

    fn quantified(&self, objects: Vec<&Value>, condition: &Value) -> bool {
        entries(condition).all(|(quantifier, filter)| {
            let matching = objects.iter().filter(|object| self.matches(object, filter)).count();
            match quantifier {
                "some" => matching > 0,
                "none" => matching == 0,
                _ => matching == objects.len(),
            }
        })
    }
}

fn holds(field: &str, value: &Value, operator: &str, operand: &Value) -> bool {
    match operator {
        "isNull" => *operand == value.is_null(),
        "ne" => !holds(field, value, "eq", operand),
        "notIn" => !holds(field, value, "in", operand),
        _ if value.is_null() => false,
        "in" => list(operand).any(|one| holds(field, value, "eq", one)),
        "eq" => key(field, value) == key(field, operand),
        "lt" => key(field, value) < key(field, operand),
        "lte" => key(field, value) <= key(field, operand),
        "gt" => key(field, value) > key(field, operand),
        "gte" => key(field, value) >= key(field, operand),
        "contains" => text(value).contains(text(operand)),
        "startsWith" => text(value).starts_with(text(operand)),
        "endsWith" => text(value).ends_with(text(operand)),
        "ieq" => fold(value) == fold(operand),
        "icontains" => fold(value).contains(&fold(operand)),
        "has" => list(value).any(|item| item == operand),
        "hasAny" => list(operand).any(|one| holds(field, value, "has", one)),
        "hasAll" => list(operand).all(|one| holds(field, value, "has", one)),
        _ => panic!("the model has no operator {operator}"),
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key<'v> {
    Number(i128),
    /// Rust compares UTF-8 bytes, which is the order of code points.
    Text(&'v str),
}

fn key<'v>(field: &str, value: &'v Value) -> Key<'v> {
    match field {
        "count" => Key::Number(value.as_i64().unwrap().into()),
        "flag" => Key::Number(value.as_bool().unwrap().into()),
        // Every price has two decimals.
        "price" => Key::Number(text(value).replace('.', "").parse().unwrap()),
        "at" => Key::Number(INSTANTS.iter().find(|(spelling, _)| value == spelling).unwrap().1),
        "level" => Key::Text(LEVELS.iter().find(|(name, _)| value == name).unwrap().1),
        _ => Key::Text(text(value)),
    }
}

/// Case folding, as far as the generated texts need it.
fn fold(value: &Value) -> String {
    text(value).to_lowercase().replace('ß', "ss").replace('ς', "σ")
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn entries(value: &Value) -> impl Iterator<Item = (&str, &Value)> {
    value.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value))
}
