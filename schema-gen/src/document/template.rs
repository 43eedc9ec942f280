//! Handlebars templates over a document, with bounds on what they may cost.

use std::io;

use handlebars::template::{Template as Parsed, TemplateElement};
use handlebars::{Handlebars, no_escape};

use super::{Document, link};

const NAME: &str = "template";
const LONGEST_SOURCE: usize = 2000;
const LONGEST_OUTPUT: usize = 10_000;

pub(crate) struct Template(Handlebars<'static>);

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
        Ok(Self(registry))
    }

    /// The trimmed text, or `None` when there is none or the template fails.
    pub fn render(&self, document: &Document) -> Option<String> {
        let mut output = Bounded(Vec::new());
        self.0.render_to_write(NAME, &link::publish(document, &|_| None), &mut output).ok()?;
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
