//! The fields of `QueryRoot`.

use store::query::Selection;

use super::mutation::Selector;
use super::page::Among;
use super::{FeedPlan, Object, PagePlan, PartId, Past, Planner, RecordPlan, Verb, When, by_id, unplanned};
use crate::Result;
use crate::check::Selected;
use crate::delegate::Normalised;

pub(crate) enum Query<'m> {
    One(Selection, RecordPlan<'m>),
    Page(Box<PagePlan<'m>>),
    Feed(Box<FeedPlan>),
    Past(Box<Past<'m>>),
    Introspection(PartId, Normalised),
}

impl<'m, 'd> Planner<'m, 'd, '_> {
    pub fn query(&mut self) -> Result<Object<Query<'m>>> {
        self.outputs(self.operation.root_type(), &self.operation.root_fields()?, Self::query_field)
    }

    fn query_field(&mut self, selected: &Selected<'d>) -> Result<Query<'m>> {
        let model = self.model;
        match selected.name() {
            "__schema" | "__type" => {
                let normalised = Normalised::of(self.operation, std::slice::from_ref(selected))?;
                return Ok(Query::Introspection(self.part(), normalised));
            }
            "activityFeed" => return Ok(Query::Feed(Box::new(self.feed(selected)?))),
            "anyRecord" => {
                let selection = Selection::of_any_type(by_id(self.arguments(selected)?.text("id").unwrap_or_default()));
                return Ok(Query::One(selection, self.record(selected, &model.types.iter().collect::<Vec<_>>())?));
            }
            _ => {}
        }
        if let Some(view) = model.views.iter().find(|view| view.names.list == selected.name()) {
            let among = Among::View(view, view.sources.iter().map(|mapping| &model[mapping.ty]).collect());
            return Ok(Query::Page(Box::new(self.page(selected, among, None)?)));
        }
        let root = self.snapshot.roots.get(&(false, selected.name().to_owned())).ok_or_else(|| unplanned(selected))?;
        let ty = &model.types[root.ty];
        let arguments = self.arguments(selected)?;
        let when = When::of(&arguments)?;
        let query = if root.verb == Verb::One {
            Query::One(Selector::of(ty, &arguments)?.selection, self.record(selected, &[ty])?)
        } else {
            Query::Page(Box::new(self.page(selected, Among::One(ty), None)?))
        };
        Ok(match when {
            Some(when) => Query::Past(Box::new(Past { id: self.part(), when, query })),
            None => query,
        })
    }
}
