//! Tells filters, orders and searches what the caller may compare.

use schema_gen::document::leaves;
use schema_gen::model::{Field, Inverse, Model, RecordType, Supply};

use super::field_paths::follow_path;
use super::{Access, Mask, hidden};
use crate::base::Result;
use crate::filter::{JsonTest, Path, Seen, Visibility};

/// Each step of a JSON path that may be a key or a position doubles the places that it can mean.
const MAX_PLACES: usize = 256;

impl Visibility for Access<'_> {
    fn model(&self) -> &Model {
        self.model
    }

    fn require_field(&self, place: &Path<'_>, field: &Field) -> Result<()> {
        self.mask_of_compared(place, field)?;
        Ok(())
    }

    fn require_json(&self, place: &Path<'_>, field: &Field, test: &JsonTest<'_>) -> Result<()> {
        let mask = self.mask_of_compared(place, field)?;
        match place.ty {
            Some(ty) if tests_hidden(&mask, test) => Err(hidden(ty, &field.name)),
            _ => Ok(()),
        }
    }

    fn require_data(&self, ty: &RecordType, test: &JsonTest<'_>) -> Result<()> {
        if tests_hidden(&self.mask(ty), test) {
            return Err(hidden(ty, &test.keys.join(".")));
        }
        Ok(())
    }

    fn require_inverse(&self, inverse: &Inverse) -> Result<()> {
        let source = &self.model[inverse.source];
        if self.hides(source, inverse.field) {
            return Err(hidden(source, &inverse.name));
        }
        Ok(())
    }

    fn require_external_id(&self, ty: &RecordType) -> Result<()> {
        Access::require_external_id(self, ty)
    }

    fn seen(&self, ty: &RecordType, fields: &[&Field]) -> Seen {
        let Ok(mask) = self.require_path(ty, fields) else { return Seen::Nothing };
        // What a record's own fields are made from does not show in `covers_declared`.
        let hides_part = if fields.is_empty() { !mask.covers_nothing() } else { mask.covers_declared() };
        if hides_part { Seen::Part } else { Seen::Whole }
    }
}

impl<'m> Access<'m> {
    /// Refuses a field at this place that the caller may not compare. Gives what is hidden inside
    /// it.
    fn mask_of_compared(&self, place: &Path<'_>, field: &Field) -> Result<Mask<'m>> {
        let model = self.model;
        if let Some(ty) = place.ty
            && !self.mask(ty).covers_nothing()
        {
            let around = follow_path(model, ty.shape, &place.fields, |shape, id| {
                shape.fields.iter().find(|field| field.id == *id)
            });
            let mut path = around.ok_or_else(|| hidden(ty, &field.name))?;
            path.push(field);
            return self.require_path(ty, &path);
        }
        self.require_sources_of_view(place, field)?;
        Ok(Mask::nothing(model))
    }

    /// Refuses a field of a view if the caller may not compare what any type supplies for it.
    fn require_sources_of_view(&self, place: &Path<'_>, field: &Field) -> Result<()> {
        let views = self.model.views.iter().filter(|view| place.facts == [view.id]);
        for mapping in views.flat_map(|view| &view.sources) {
            let ty = &self.model[mapping.ty];
            let mut mask = self.mask(ty);
            for key in mapping.supply(&field.key).into_iter().flat_map(Supply::path) {
                if !mask.lets_compare(key) {
                    return Err(hidden(ty, key));
                }
                mask = mask.at(key);
            }
        }
        Ok(())
    }
}

/// Whether a filter names something that a mask covers, or compares an object or an array that may
/// have such a thing.
fn tests_hidden(mask: &Mask<'_>, test: &JsonTest<'_>) -> bool {
    if mask.covers_nothing() {
        return false;
    }
    let mut places = vec![mask.clone()];
    for &key in &test.keys {
        let may_be_position = key == leaves::ANY_POSITION || key.bytes().all(|byte| byte.is_ascii_digit());
        let in_keys: Vec<_> = places.iter().map(|place| place.at(key)).collect();
        // The items of a list have the list's mask, so a position stays at the same places.
        if !may_be_position {
            places.clear();
        }
        places.extend(in_keys);
        places.retain(|place| !place.covers_nothing());
        if places.len() > MAX_PLACES || places.iter().any(Mask::covers_all) {
            return true;
        }
    }
    !places.is_empty() && test.compares_container
}
