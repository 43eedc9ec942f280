//! Handlebars templates over a document, with bounds on what they may cost.

use std::io;

use handlebars::template::{Template as Parsed, TemplateElement};
use handlebars::{Handlebars, handlebars_helper, no_escape};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Document, link, money};
use crate::values::{codes, number};

const NAME: &str = "template";
const LONGEST_SOURCE: usize = 2000;
const LONGEST_OUTPUT: usize = 10_000;

/// Ours, and those that Handlebars has built in.
const HELPERS: &str = "formatCurrencyAttribute t if unless each with lookup raw eq ne gt gte lt lte and or not len";

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Template(Box<Handlebars<'static>>, String);

impl TryFrom<String> for Template {
    type Error = String;

    fn try_from(source: String) -> Result<Self, String> {
        Self::parse(&source)
    }
}

/// A value that is rendered from the other keys of its object.
#[derive(Deserialize)]
pub struct Computed {
    template: Template,
    /// The attribute's own settings, which the template knows as `attribute`.
    #[serde(default)]
    attribute: Value,
}

impl Computed {
    pub(crate) fn render(&self, object: &Document) -> Option<String> {
        self.template.render(object, Some(&self.attribute))
    }

    /// Whether the result could depend on this key. It errs on the side of yes.
    pub fn may_read(&self, key: &str) -> bool {
        let source = &self.template.1;
        let reads_all =
            ["this", "@root", "lookup", "#each", "{{.}}", "entity}}"].iter().any(|word| source.contains(word));
        reads_all
            || source.contains(key)
            || self.attribute.as_object().into_iter().flatten().any(|(_, named)| named == key)
    }

    pub(crate) fn unknown_helper(&self) -> Option<&str> {
        self.template.unknown_helper()
    }
}

fn unknown_helper(template: &Parsed) -> Option<&str> {
    template.elements.iter().find_map(|element| {
        let (TemplateElement::HelperBlock(call)
        | TemplateElement::Expression(call)
        | TemplateElement::HtmlExpression(call)) = element
        else {
            return None;
        };
        let name = call.name.as_name().filter(|name| !call.params.is_empty() && !Template::is_helper(name));
        name.or_else(|| call.template.iter().chain(&call.inverse).find_map(unknown_helper))
    })
}

// There are no translations, so a key stands for itself.
handlebars_helper!(translate: |key: Json| key.clone());

handlebars_helper!(format_money: |entity: Json, attribute: Json| money_text(entity, attribute));

/// The amount in minor units under `amount_field`, in the currency under `currency_field`: `12.50 EUR`.
fn money_text(entity: &Value, attribute: &Value) -> Option<String> {
    let key = attribute["amount_field"].as_str().or(attribute["name"].as_str())?;
    let named = attribute["currency_field"].as_str().and_then(|key| entity[key].as_str());
    let currency = named.or(entity[format!("{key}_currency")].as_str());
    let decimals = currency.and_then(codes::decimals_of).unwrap_or(2);
    let amount = number::from_value(&entity[key])? * money::unit(decimals);
    Some(format!("{} {}", number::print(amount, Some(decimals)), currency.unwrap_or_default()))
}

impl Template {
    pub fn parse(source: &str) -> Result<Self, String> {
        if source.len() > LONGEST_SOURCE {
            return Err(format!("a template may be {LONGEST_SOURCE} bytes long"));
        }
        let parsed =
            Parsed::compile(source).map_err(|error| format!("not a Handlebars template: {}", error.reason()))?;
        check_cost(&parsed, false)?;
        let mut registry = Handlebars::new();
        // The result is plain text. Whoever puts it in a page escapes it.
        registry.register_escape_fn(no_escape);
        registry.register_template(NAME, parsed);
        registry.register_helper("t", Box::new(translate));
        registry.register_helper("formatCurrencyAttribute", Box::new(format_money));
        // Its own would write users' text to the server's log.
        registry.register_helper("log", Box::new(translate));
        Ok(Self(Box::new(registry), source.to_owned()))
    }

    pub(crate) fn is_helper(name: &str) -> bool {
        HELPERS.split(' ').any(|known| known == name)
    }

    pub fn unknown_helper(&self) -> Option<&str> {
        unknown_helper(self.0.get_template(NAME)?)
    }

    /// The trimmed text, or `None` when there is none or the template fails. The document's keys stand at the top, and
    /// under `entity` too.
    pub fn render(&self, document: &Document, attribute: Option<&Value>) -> Option<String> {
        let (mut output, mut context) = (Bounded(Vec::new()), link::publish(document, &|_| None));
        if self.1.contains("entity") && !context.contains_key("entity") {
            context.insert("entity".into(), context.clone().into());
        }
        if let Some(attribute) = attribute {
            context.entry("attribute").or_insert_with(|| json!(attribute));
        }
        self.0.render_with_context_to_write(NAME, &Value::from(context).into(), &mut output).ok()?;
        let text = String::from_utf8(output.0).ok()?;
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }
}

/// Partials can recurse and loops in loops multiply. Without them, the cost is linear in the document.
fn check_cost(template: &Parsed, in_loop: bool) -> Result<(), String> {
    template.elements.iter().try_for_each(|element| match element {
        TemplateElement::HelperBlock(block) => {
            let is_loop = !matches!(block.name.as_name(), Some("if" | "unless" | "with"));
            if is_loop && in_loop {
                return Err("a template may not have a loop in a loop".to_owned());
            }
            block.template.iter().chain(&block.inverse).try_for_each(|inner| check_cost(inner, in_loop || is_loop))
        }
        TemplateElement::RawString(_)
        | TemplateElement::Comment(_)
        | TemplateElement::Expression(_)
        | TemplateElement::HtmlExpression(_) => Ok(()),
        _ => Err("a template may not use partials or decorators".to_owned()),
    })
}

struct Bounded(Vec<u8>);

impl io::Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > LONGEST_OUTPUT {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
