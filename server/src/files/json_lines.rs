//! Records in JSON Lines.

use std::io::{BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use engine::{Error, ImportRow, Limits, RowSource};
use serde_json::Value;
use tempfile::NamedTempFile;

/// A file that has arrived whole.
pub struct Spooled {
    file: NamedTempFile,
    most_rows: usize,
    longest_line: u64,
}

impl Spooled {
    pub fn new(file: NamedTempFile, most_rows: usize, limits: &Limits) -> Self {
        // Escapes and spaces make a line longer than the record in it.
        Self { file, most_rows, longest_line: 8 * limits.record_bytes as u64 }
    }
}

impl RowSource for Spooled {
    fn most_rows(&self) -> usize {
        self.most_rows
    }

    fn rows(&self) -> engine::Result<Box<dyn Iterator<Item = ImportRow> + '_>> {
        let file = self.file.reopen().map_err(Error::internal)?;
        let mut reader =
            BufReader::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file));
        let (mut line, mut text, mut broken) = (0, Vec::new(), false);
        Ok(Box::new(std::iter::from_fn(move || {
            while !broken {
                line += 1;
                text.clear();
                let document = match reader.by_ref().take(self.longest_line).read_until(b'\n', &mut text) {
                    Ok(0) => return None,
                    Ok(length) if length as u64 == self.longest_line => {
                        Err("the line is longer than a record may be".to_owned())
                    }
                    Ok(_) if text.trim_ascii().is_empty() => continue,
                    Ok(_) => return Some(ImportRow { line, document: parse(&text) }),
                    Err(error) => Err(format!("the file cannot be read: {error}")),
                };
                broken = true;
                return Some(ImportRow { line, document });
            }
            None
        })))
    }
}

fn parse(line: &[u8]) -> Result<serde_json::Map<String, Value>, String> {
    match serde_json::from_slice(line.trim_ascii_end()) {
        Ok(Value::Object(document)) => Ok(document),
        Ok(_) => Err("a row is a JSON object".to_owned()),
        Err(error) => Err(format!("not JSON: {}", error.to_string().replace(" line 1 ", " "))),
    }
}
