//! Reads an `.xls` workbook as the list of records that it is.

use std::io::{self, Read, Seek};

/// The flag of a text whose letters have two bytes each.
pub(super) const HAS_WIDE_LETTERS: u8 = 1;

/// Returns the part of the file that has the records.
pub(super) fn stream(file: impl Read + Seek) -> io::Result<Vec<u8>> {
    let mut container = cfb::CompoundFile::open(file)?;
    let mut stream = Vec::new();
    container.open_stream("Workbook").or_else(|_| container.open_stream("Book"))?.read_to_end(&mut stream)?;
    Ok(stream)
}

/// Returns the kind and the body of each record.
pub(super) fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let ([kind_low, kind_high, length_low, length_high], rest) = stream.split_first_chunk()?;
        let (body, rest) = rest.split_at_checked(u16::from_le_bytes([*length_low, *length_high]).into())?;
        stream = rest;
        Some((u16::from_le_bytes([*kind_low, *kind_high]), body))
    })
}

#[cfg(test)]
pub(super) fn record(kind: u16, body: &[u8]) -> Vec<u8> {
    [&kind.to_le_bytes(), &(body.len() as u16).to_le_bytes(), body].concat()
}
