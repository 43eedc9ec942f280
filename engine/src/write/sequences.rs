//! Numbers new records.

use schema_gen::document::edit::Edit;
use schema_gen::model::{RecordType, Rule};

use super::{Draft, Writer};
use crate::Result;

impl Writer<'_> {
    /// A value that a document brings along is kept, and the sequence goes on after it.
    pub(super) async fn number(&self, ty: &RecordType, drafts: &mut [Draft]) -> Result<()> {
        for field in &self.model[ty.shape].fields {
            let Some(Rule::Sequence(sequence)) = &field.rule else { continue };
            let (mut brought, mut lacking) = (None, Vec::new());
            for draft in drafts.iter_mut() {
                match (draft.edit.of_key(&field.key), &draft.existing) {
                    (Some(Edit::Set(value)), _) if !value.is_null() => {
                        brought = brought.max(value.as_str().and_then(|text| sequence.number_in(text)));
                    }
                    (_, None) => lacking.push(draft),
                    (_, Some(_)) => {}
                }
            }
            if brought.is_some() || !lacking.is_empty() {
                let passed = brought.unwrap_or(-1).max(i64::from(sequence.start) - 1);
                let numbers = self.transaction.take_numbers(field.identity, passed, lacking.len() as i64).await?;
                for (draft, number) in lacking.into_iter().zip(numbers) {
                    draft.edit.put(&field.key, Edit::Set(format!("{}{number}", sequence.prefix).into()));
                }
            }
        }
        Ok(())
    }
}
