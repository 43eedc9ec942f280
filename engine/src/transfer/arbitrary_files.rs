//! Feeds arbitrary bytes and damaged files to every reader. Each may refuse, and none may panic.

use std::io::{Cursor, Read, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use schema_gen::formats::{self, openapi};
use schema_gen::{Bounds, Registry};
use serde_json::{Value, json};
use store::RevisionId;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::import::input::Input;
use super::import::source::Source;
use super::{ImportFile, ImportOptions, UnknownColumns, infer};
use crate::base::testing::{limits, model};
use crate::base::{Code, Result, Spool};
use crate::snapshot::Snapshot;

const TEXT_FILES: [&str; 6] = [
    "Report\nCode,Price,Share,Due,Seen,Labels,Home City,Land\na,\"$1,250.00\",1%,27/2/25,\"March 4, 2025 9:15 AM (GMT+1)\",\"x,\"\"y, z\"\"\",Graz,at\n\nPrinted,,,,,,,\n",
    "code;price;due\r\na;1.250,00 €;3. März 2025\r\na;(3,10);0/0/00\r\n",
    "{\"code\":\"a\",\"Due\":\"04/03/2025\",\"price\":\"1,5\"}\n{\"code\":\"b\",\"home\":{\"CITY\":\"Graz\"}}\n",
    r#"{"total":1,"data":{"items":[{"code":"a","labels":["x"],"other":{"deep":[1e3,"\u00e9"]}}]}}"#,
    r#"{"records":[{"externalId":"a","fields":[{"id":"price","value":1.5}],"relationships":{"parent":["a"]}}]}"#,
    r#"{"data":[{"id":"r","type":"item","attributes":{"code":"a"},"relationships":{"parent":{"data":{"id":"a"}}}}]}"#,
];
const XLS: &[u8] = include_bytes!("../../../tests/transfer/cases/items.xls");
const ODS_CONTENT: &str = r#"<office:document-content><office:body><office:spreadsheet><table:table table:name="A">
    <table:table-row><table:table-cell office:value-type="string"><text:p>code<text:s text:c="2"/></text:p></table:table-cell>
    </table:table-row><table:table-row table:number-rows-repeated="2"><table:table-cell table:number-columns-repeated="1"
    office:value-type="date" office:date-value="2025-03-04"/></table:table-row></table:table>
    </office:spreadsheet></office:body></office:document-content>"#;
const FILE_STARTS: [&[u8]; 7] = [b"", b"{", b"[{", b"code\n", b"\xff\xfe", b"PK\x03\x04", XLS.split_at(8).0];
const INSERTIONS: [&str; 16] =
    ["\"", ",", ";", "\n", "{", "]", "\\", "-", "%", "€", "\u{feff}", "/", "0", "99999999999", "e999", "\0"];

/// One change to a file.
#[derive(Clone, Debug)]
enum Damage {
    Overwrite(Index, u8),
    Insert(Index, &'static str),
    Remove(Index, usize),
    CutOff(Index),
}

fn damages() -> impl Strategy<Value = Vec<Damage>> {
    let one = prop_oneof![
        4 => (any::<Index>(), any::<u8>()).prop_map(|(at, byte)| Damage::Overwrite(at, byte)),
        4 => (any::<Index>(), select(&INSERTIONS[..])).prop_map(|(at, text)| Damage::Insert(at, text)),
        2 => (any::<Index>(), 1..9_usize).prop_map(|(at, length)| Damage::Remove(at, length)),
        1 => any::<Index>().prop_map(Damage::CutOff),
    ];
    vec(one, 0..4)
}

fn damaged(file: &[u8], damages: &[Damage]) -> Vec<u8> {
    let mut bytes = file.to_vec();
    for damage in damages {
        let length = bytes.len();
        match *damage {
            _ if length == 0 => {}
            Damage::Overwrite(at, byte) => bytes[at.index(length)] = byte,
            Damage::Insert(at, text) => drop(bytes.splice(at.index(length)..at.index(length), text.bytes())),
            Damage::Remove(at, count) => drop(bytes.drain(at.index(length)..length.min(at.index(length) + count))),
            Damage::CutOff(at) => bytes.truncate(at.index(length)),
        }
    }
    bytes
}

fn archive(entries: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in entries {
        writer.start_file(name, SimpleFileOptions::default()).unwrap();
        writer.write_all(&content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn xlsx_entries() -> Vec<(String, Vec<u8>)> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let date = rust_xlsxwriter::Format::new().set_num_format("yyyy-mm-dd");
    let sheet = workbook.add_worksheet().write_row(0, 0, ["code", "price", "due"]).unwrap();
    sheet.write(1, 0, "a").unwrap().write(1, 1, 1.5).unwrap().write_with_format(1, 2, 45720, &date).unwrap();
    let mut archive = ZipArchive::new(Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
    let read = |index| {
        let mut entry = archive.by_index(index).unwrap();
        let mut content = Vec::new();
        entry.read_to_end(&mut content).unwrap();
        (entry.name().unwrap().into_owned(), content)
    };
    (0..10).map(read).filter(|(name, _)| !name.starts_with("docProps") && !name.contains("theme")).collect()
}

fn item_type() -> Arc<Snapshot> {
    let attributes = json!([
        { "name": "code" },
        { "name": "price", "type": "currency" },
        { "name": "share", "type": "number" },
        { "name": "due", "type": "date" },
        { "name": "seen", "type": "datetime" },
        { "name": "labels", "type": "tags" },
        { "name": "home", "type": "address", "repeatable": true },
        { "name": "land", "type": "country" },
        { "name": "parent", "type": "relation", "relation_type": "has_one", "allowedSchemas": ["item"] },
    ]);
    let model = model(&json!({ "slug": "item", "external_id_field": "code", "attributes": attributes }));
    Arc::new(Snapshot::build(RevisionId::default(), model).unwrap())
}

fn file_of(bytes: &[u8]) -> ImportFile {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    ImportFile { type_name: "item".to_owned(), format: None, content: Spool::of_file(file).unwrap() }
}

/// Returns the number of rows.
fn import(file: &ImportFile) -> Result<usize> {
    thread_local!(static ITEM: Arc<Snapshot> = item_type());
    let snapshot = ITEM.with(Arc::clone);
    let options = ImportOptions { unknown_columns: Some(UnknownColumns::Ignore), ..ImportOptions::default() };
    let input = Input::new(file, &options, &limits(), &|_| false)?;
    let ty = snapshot.model.types[0].id;
    let source = Source::new(input, &options, snapshot, ty, limits())?;
    let mut rows = 0;
    let repeats = source.for_each_row(|_| {
        rows += 1;
        ControlFlow::Continue(())
    })?;
    source.warnings(&repeats)?;
    Ok(rows)
}

/// A refusal must blame the file. Without damage there must be none.
#[track_caller]
fn assert_read_or_refused(bytes: &[u8], is_damaged: bool) {
    let file = file_of(bytes);
    let inferred = infer(&file, &ImportOptions::default(), limits()).map(|_| 1);
    for outcome in [import(&file), inferred] {
        match outcome {
            Ok(rows) => assert!(is_damaged || rows > 0),
            Err(error) => assert!(is_damaged && error.code != Code::Internal, "{error}"),
        }
    }
}

/// Puts another value in place of one in a document.
fn replace_one(document: &mut Value, at: Index, other: Value) {
    fn pointers(value: &Value, pointer: String, found: &mut Vec<String>) {
        for (key, inner) in value.as_object().into_iter().flatten() {
            pointers(inner, schema_gen::child_pointer(&pointer, key), found);
        }
        for (index, inner) in value.as_array().into_iter().flatten().enumerate() {
            pointers(inner, format!("{pointer}/{index}"), found);
        }
        found.push(pointer);
    }
    let mut found = Vec::new();
    pointers(document, String::new(), &mut found);
    *document.pointer_mut(at.get::<String>(&found)).unwrap() = other;
}

fn definitions() -> Vec<Value> {
    let to = |name: &str| json!({ "$ref": format!("#/components/schemas/{name}") });
    let choice =
        json!({ "oneOf": [to("A"), to("B")], "discriminator": { "propertyName": "k", "mapping": { "a": "A" } } });
    let properties = json!({ "c": choice, "n": { "format": "int32", "exclusiveMinimum": true, "required": true } });
    let schemas =
        json!({ "A": { "properties": properties }, "B": { "allOf": [to("A")] }, "C": { "items": [to("B")] } });
    let hook = json!({ "type": "validation", "call": { "url": "https://example.com/{{b.c.0}}/{{a.}}" } });
    let consent = json!({ "name": "c", "type": "consent", "topic": "T", "identifiers": ["b[*].c"] });
    let relation = json!({ "name": "b", "type": "relation", "relation_type": "has_one", "allowedSchemas": ["a"] });
    let of_generator = json!({ "anyOf": [{ "type": "number" }, { "type": "string" }, { "not": {} }], "title": "W" });
    let by_id = json!({ "items": { "$ref": "#" }, "x-relation": true });
    let mut all = vec![
        json!({ "openapi": "3.0.0", "components": { "schemas": schemas } }),
        json!({ "slug": "a", "hooks": [hook], "attributes": [consent, relation] }),
        json!({ "$ref": "#/$defs/A", "$defs": { "A": { "properties": { "w": of_generator, "r": by_id } } } }),
    ];
    all.extend(["deal", "orders"].map(|name| formats::blueprints::find(name).unwrap()));
    all
}

fn odd_values() -> Vec<Value> {
    let references = ["#", "#/components/schemas/A", "schemas/a", "#/%"].map(|text| json!({ "$ref": text }));
    let others = json!([null, true, -1, 2.0, 1e300, "", "é[", "{{", [], [[]], [true], {}, { "": null }]);
    references.into_iter().chain(others.as_array().unwrap().clone()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(15),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn arbitrary_bytes(start in select(&FILE_STARTS[..]), rest in vec(any::<u8>(), 0..200)) {
        assert_read_or_refused(&[start, &rest].concat(), true);
    }

    #[test]
    fn damaged_tables_and_json(file in select(&TEXT_FILES[..]), damages in damages()) {
        assert_read_or_refused(&damaged(file.as_bytes(), &damages), !damages.is_empty());
    }

    #[test]
    fn damaged_xls(damages in damages()) {
        assert_read_or_refused(&damaged(XLS, &damages), !damages.is_empty());
    }

    #[test]
    fn damaged_xlsx(entry in any::<Index>(), damages in damages()) {
        let mut entries = xlsx_entries();
        let (_, content) = entry.get_mut(&mut entries);
        *content = damaged(content, &damages);
        assert_read_or_refused(&archive(entries), !damages.is_empty());
    }

    #[test]
    fn damaged_ods(damages in damages()) {
        let entries = [
            ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet".to_vec()),
            ("META-INF/manifest.xml", b"<manifest/>".to_vec()),
            ("content.xml", damaged(ODS_CONTENT.as_bytes(), &damages)),
        ];
        assert_read_or_refused(&archive(entries.map(|(name, content)| (name.to_owned(), content))), !damages.is_empty());
    }

    #[test]
    fn damaged_definitions(mut document in select(definitions()), changes in vec((any::<Index>(), select(odd_values())), 0..3)) {
        let is_damaged = !changes.is_empty();
        for (at, other) in changes {
            replace_one(&mut document, at, other);
        }
        let documents = match openapi::convert(&document, None) {
            Ok(converted) => converted.definitions.into_iter().map(|component| component.definition).collect(),
            Err(_) => vec![document],
        };
        let sources: Vec<_> = documents.iter().filter_map(|one| formats::Source::identify(one, None).ok()).flatten().collect();
        match schema_gen::compile(&sources, &mut Registry::default(), Bounds { fields: 1000 }) {
            Ok(compiled) => drop(Snapshot::build(RevisionId::default(), compiled.model).unwrap()),
            Err(refusal) => assert!(is_damaged, "{refusal:?}"),
        }
    }
}
