//! A condition means the same in SQL as in memory.
//!
//! Queries filter with SQL, while subscriptions, webhooks and permissions on writes test a record
//! that is at hand with `Condition::holds`. This saves random records, and checks that both find
//! the same ones for random conditions. The seed is fixed, and a condition that fails is shrunk.

use std::time::Duration;

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::{Union, ValueTree};
use proptest::test_runner::TestRunner;
use schema_gen::Id;
use schema_gen::document::Document;
use schema_gen::document::facts::{self, Derived, ITEM, WORDS};
use schema_gen::values::{fold, words};
use serde_json::{Value, json};
use store::query::{Comparison, Condition, Index, Operand, Page, Selection, Sort, Subject, Test};
use store::{
    FieldSet, Location, NewActivity, OperationKind, Options, OrgKey, Reader, Record, Restricted, RevisionId, State,
    Store, Write,
};

use crate::support::Home;

const RECORDS: usize = 48;
/// How many conditions of each family are tried.
const CONDITIONS: usize = 300;
/// More than any read can find.
const LIMIT: u64 = 1000;

const TYPES: [Id; 2] = [Id(1), Id(2)];
const TITLE: Id = Id(11);
const CODE: Id = Id(12);
const ADDRESS: Id = Id(13);
const CITY: Id = Id(14);
const TAGS: Id = Id(15);
const TITLE_INDEX: Index = Index { id: Id(21), unique: false };
const CODE_INDEX: Index = Index { id: Id(22), unique: true };
const CITY_INDEX: Index = Index { id: Id(23), unique: false };
const TAGS_INDEX: Index = Index { id: Id(24), unique: false };

#[test]
async fn sql_and_memory_agree_on_sqlite() {
    let home = Home::sqlite();
    check(Location::Sqlite(home.path().join("conditions.db"))).await;
}

#[test]
async fn sql_and_memory_agree_on_postgres() {
    let home = Home::postgres().await;
    check(home.postgres_url().unwrap().as_str().parse().unwrap()).await;
}

async fn check(location: Location) {
    let options =
        Options { connections: 2, timeout: Duration::from_secs(180), pooler: Default::default(), cache_bytes: 1 << 20 };
    let store = Store::connect(&location, options).await.unwrap();
    let org = store.create_org("conditions").await.unwrap().unwrap().key;
    let mut runner = TestRunner::deterministic();
    let contents = vec(content(), RECORDS).new_tree(&mut runner).unwrap().current();
    let saved = save(&store, org, &contents).await;

    let reader = store.read(org);
    for conditions in [indexed_tests(&saved), leaf(&saved), combination(&saved)] {
        let mut selective = 0;
        for _ in 0..CONDITIONS {
            let tree = conditions.new_tree(&mut runner).unwrap();
            if let Err(difference) = compare(&reader, &saved, &tree.current()).await {
                panic!("{}", shrink(&reader, &saved, tree, difference).await);
            }
            if (1..RECORDS).contains(&matching(&saved, &tree.current()).len()) {
                selective += 1;
            }
        }
        assert!(selective > CONDITIONS / 3, "only {selective} conditions tell some records from others");
    }
    store.close().await.unwrap();
}

/// The ids of the records that satisfy a condition in memory, sorted.
fn matching(saved: &[State], condition: &Condition) -> Vec<String> {
    let holds = |state: &&State| condition.holds(&state.record, &state.derived.facts).unwrap();
    sorted_ids(saved.iter().filter(holds).map(|state| &state.record))
}

fn sorted_ids<'a>(records: impl Iterator<Item = &'a Record>) -> Vec<String> {
    let mut ids: Vec<String> = records.map(|record| record.id.clone()).collect();
    ids.sort();
    ids
}

/// Reads the matches in each way that has a plan of its own, and describes the first difference.
async fn compare(reader: &Reader<'_>, saved: &[State], condition: &Condition) -> Result<(), String> {
    let expected = matching(saved, condition);
    let expect = |read: &str, found: Vec<String>| {
        if found == expected {
            return Ok(());
        }
        Err(format!("{read} finds {found:?}\nmemory finds {expected:?}\nfor {condition:#?}"))
    };
    let selection = Selection::of(TYPES.to_vec(), condition.clone());

    let records =
        reader.find_fields(&Restricted::for_system(selection.clone()), LIMIT, &FieldSet::WHOLE).await.unwrap();
    expect("a search", sorted_ids(records.iter()))?;

    let by_creation = Page::first(selection, LIMIT);
    let rows = reader.page(&Restricted::for_system(by_creation.clone())).await.unwrap();
    expect("a page by creation", sorted_ids(rows.iter().map(|row| &row.record)))?;

    let title = Subject::Fact { path: vec![TITLE], index: Some(TITLE_INDEX) };
    let order = vec![Sort { always_set: false, ..Sort::ascending(title) }, Sort::ascending(Subject::Key)];
    let rows = reader.page(&Restricted::for_system(Page { order, ..by_creation })).await.unwrap();
    expect("a page by title", sorted_ids(rows.iter().map(|row| &row.record)))
}

/// Describes the difference for the simplest condition that still has one.
async fn shrink(
    reader: &Reader<'_>,
    saved: &[State],
    mut tree: impl ValueTree<Value = Condition>,
    mut difference: String,
) -> String {
    let mut has_next = tree.simplify();
    while has_next {
        has_next = match compare(reader, saved, &tree.current()).await {
            Ok(()) => tree.complicate(),
            Err(simpler) => {
                difference = simpler;
                tree.simplify()
            }
        };
    }
    difference
}

/// The values of one record.
#[derive(Clone, Debug)]
struct Content {
    title: Option<String>,
    code: Option<String>,
    city: Option<String>,
    /// An item may be null.
    tags: Option<Vec<Option<String>>>,
}

fn content() -> impl Strategy<Value = Content> {
    let optional = || option::weighted(0.8, text());
    let tags = option::weighted(0.8, vec(optional(), 0..4));
    (optional(), optional(), optional(), tags).prop_map(|(title, code, city, tags)| Content { title, code, city, tags })
}

/// Text with what `LIKE`, quoting, JSON, case folding or a collation could get wrong. Some is about
/// as long as the 200 characters that the key table keeps, and differs only at its end.
fn text() -> BoxedStrategy<String> {
    let pieces = vec![
        "a",
        "A",
        "b",
        "B",
        " ",
        "%",
        "_",
        "'",
        "\"",
        "\\",
        "\n",
        "1",
        "01",
        "null",
        "ß",
        "SS",
        "İ",
        "é",
        "e\u{301}",
        "Σ",
        "ς",
        "😀",
        "\u{d7ff}",
        "\u{ffff}",
        "\u{10ffff}",
    ];
    let short = vec(select(pieces), 0..3).prop_map(|pieces| pieces.concat());
    let long_start = select(vec!["x".repeat(199), "x".repeat(200), "É".repeat(200)]);
    let long = (long_start, short.clone()).prop_map(|(start, end)| start + &end);
    prop_oneof![short, long].boxed()
}

/// The facts and the keys of a record. `number` makes its code unique.
fn derive(content: &Content, number: usize) -> Derived {
    let mut keys = Vec::new();
    let mut put = |object: &mut Document, field: Id, index: Index, text: Option<&String>| {
        let Some(text) = text else { return };
        object.insert(facts::key(field), json!(text));
        if fold(text) != *text {
            object.insert(facts::folded_key(field), json!(fold(text)));
        }
        keys.push(facts::Key { index: index.id, value: text.clone(), unique: index.unique });
    };

    let mut all = Document::new();
    put(&mut all, TITLE, TITLE_INDEX, content.title.as_ref());
    let code = content.code.as_ref().map(|code| format!("{code}#{number}"));
    put(&mut all, CODE, CODE_INDEX, code.as_ref());
    if content.city.is_some() {
        let mut address = Document::new();
        put(&mut address, CITY, CITY_INDEX, content.city.as_ref());
        all.insert(facts::key(ADDRESS), address.into());
    }
    if let Some(tags) = &content.tags {
        let mut items = Vec::new();
        for tag in tags {
            let mut item = Document::new();
            put(&mut item, ITEM, TAGS_INDEX, tag.as_ref());
            items.push(Value::Object(item));
        }
        all.insert(facts::key(TAGS), items.into());
    }
    if let Some(title) = &content.title {
        let words = format!(" {0} {1}{0} ", words::EDGE, words::of(title));
        all.insert(facts::key(WORDS), json!({ facts::key(TITLE): words }));
    }
    Derived { facts: all, keys: keys.into_iter().collect(), ..Derived::default() }
}

/// Saves the records in several transactions and updates some, so that instants and versions vary.
async fn save(store: &Store, org: OrgKey, contents: &[Content]) -> Vec<State> {
    let keys = store.keys(contents.len());
    let mut saved = Vec::new();
    for (number, content) in contents.iter().enumerate() {
        let state = |content: &Content| {
            let id = format!("{}{number}", ["r", "R", "%"][number % 3]);
            let record = Record::new(keys.nth(number), Some(id), TYPES[number % 2], Document::new());
            State { record, derived: derive(content, number) }
        };
        let mut before = None;
        if number % 4 == 3 {
            before = Some(write(store, org, None, state(&contents[number - 1])).await);
        }
        saved.push(write(store, org, before, state(content)).await);
    }
    saved
}

async fn write(store: &Store, org: OrgKey, before: Option<State>, after: State) -> State {
    let kind = if before.is_some() { OperationKind::Update } else { OperationKind::Create };
    let mut writes = [Write { kind, before, after }];
    let mut transaction = store.begin(org, RevisionId::default()).await.unwrap();
    assert_eq!(transaction.save(&mut writes).await.unwrap(), []);
    transaction.commit(&NewActivity::default()).await.unwrap();
    let [written] = writes;
    written.after
}

// The generators below go from a list with an example of each variant to a match with no `_` arm.
// A new variant stops the match from compiling: give it an arm, and an example in the list.

/// One or two tests that must hold and have an index. Only such tests are answered by the key table,
/// and they are rare among random combinations.
fn indexed_tests(saved: &[State]) -> BoxedStrategy<Condition> {
    let subjects = text_fields().map(|(path, index)| Subject::Fact { path, index: Some(index) });
    let of_tags = tests_of_tag(saved, vec![Subject::Fact { path: vec![ITEM], index: Some(TAGS_INDEX) }]);
    let test = prop_oneof![3 => tests_of_any(subjects.to_vec(), saved), 1 => of_tags.prop_map(for_some_tag)].boxed();
    prop_oneof![4 => test.clone(), 1 => vec(test, 2).prop_map(Condition::All)].boxed()
}

fn leaf(saved: &[State]) -> BoxedStrategy<Condition> {
    prop_oneof![8 => record_test(saved), 1 => word_search(), 3 => item_condition(saved).prop_map(for_some_tag)].boxed()
}

fn for_some_tag(condition: Condition) -> Condition {
    Condition::Item(vec![TAGS], Box::new(condition))
}

fn combination(saved: &[State]) -> BoxedStrategy<Condition> {
    leaf(saved)
        .prop_recursive(3, 8, 3, |inner| {
            let example = || Box::new(Condition::ALWAYS);
            let examples = [Condition::ALWAYS, Condition::NEVER, Condition::Not(example()), Condition::Now(example())];
            Union::new(examples.iter().map(|example| combined_like(example, inner.clone())))
        })
        .boxed()
}

/// A condition on one item of the list.
fn item_condition(saved: &[State]) -> BoxedStrategy<Condition> {
    let subjects = vec![
        Subject::fact(vec![ITEM]),
        Subject::Fact { path: vec![ITEM], index: Some(TAGS_INDEX) },
        Subject::Folded(vec![ITEM]),
    ];
    tests_of_tag(saved, subjects)
        .prop_recursive(2, 4, 2, |inner| {
            let examples = [Condition::ALWAYS, Condition::NEVER, Condition::ALWAYS.negated()];
            Union::new(examples.iter().map(|example| combined_like(example, inner.clone())))
        })
        .boxed()
}

fn tests_of_tag(saved: &[State], subjects: Vec<Subject>) -> BoxedStrategy<Condition> {
    let keys = saved.iter().flat_map(|state| &state.derived.keys);
    let tags = keys.filter(|key| key.index == TAGS_INDEX.id).map(|key| key.value.clone());
    let test = text_test(text_like(tags.collect()));
    (select(subjects), test).prop_map(|(subject, test)| Condition::Test(subject, test)).boxed()
}

fn combined_like(example: &Condition, inner: BoxedStrategy<Condition>) -> BoxedStrategy<Condition> {
    match example {
        Condition::All(_) => vec(inner, 0..4).prop_map(Condition::All).boxed(),
        Condition::Any(_) => vec(inner, 0..4).prop_map(Condition::Any).boxed(),
        Condition::Not(_) => inner.prop_map(|inner| Condition::Not(Box::new(inner))).boxed(),
        Condition::Now(_) => inner.prop_map(|inner| Condition::Now(Box::new(inner))).boxed(),
        Condition::Test(..) | Condition::Item(..) => unreachable!("these are the leaves"),
        Condition::Target(..) | Condition::Linked(..) | Condition::ChangedSince => {
            unreachable!("only the database can test {example:?}")
        }
    }
}

/// A search for some words, or for the start of the last, which goes through the full-text index.
fn word_search() -> impl Strategy<Value = Condition> {
    (text(), any::<bool>()).prop_map(|(text, is_start)| {
        let phrase = format!(" {}", words::of(&text));
        let phrase = if is_start { phrase.trim_end().to_owned() } else { phrase };
        Condition::Test(Subject::fact(vec![WORDS, TITLE]), Test::Contains(phrase))
    })
}

/// The path and the index of each field that has one text.
fn text_fields() -> [(Vec<Id>, Index); 3] {
    [(vec![TITLE], TITLE_INDEX), (vec![CODE], CODE_INDEX), (vec![ADDRESS, CITY], CITY_INDEX)]
}

fn record_test(saved: &[State]) -> BoxedStrategy<Condition> {
    let mut subjects =
        vec![Subject::Key, Subject::Id, Subject::Type, Subject::Version, Subject::CreatedAt, Subject::UpdatedAt];
    for (path, index) in text_fields() {
        subjects.push(Subject::fact(path.clone()));
        subjects.push(Subject::Folded(path.clone()));
        subjects.push(Subject::Fact { path, index: Some(index) });
    }
    tests_of_any(subjects, saved)
}

fn tests_of_any(subjects: Vec<Subject>, saved: &[State]) -> BoxedStrategy<Condition> {
    let tests_of =
        |subject: Subject| test_of(&subject, saved).prop_map(move |test| Condition::Test(subject.clone(), test));
    Union::new(subjects.into_iter().map(tests_of)).boxed()
}

/// A test whose operands are mostly near the values that the records have for a subject.
fn test_of(subject: &Subject, saved: &[State]) -> BoxedStrategy<Test> {
    let facts_at = |path: &[Id]| {
        let pointer: String = path.iter().map(|field| format!("/{}", facts::key(*field))).collect();
        let fact = |state: &State| Some(json!(state.derived.facts).pointer(&pointer)?.as_str()?.to_owned());
        saved.iter().filter_map(fact).collect::<Vec<String>>()
    };
    let number_test = |number_of: fn(&Record) -> i64| {
        let numbers: Vec<i64> = saved.iter().map(|state| number_of(&state.record)).collect();
        let operand = (select(numbers), select(vec![0, 0, 1, -1])).prop_map(|(number, step)| number + step);
        any_test(operand.prop_map(Operand::Number).boxed(), None)
    };
    match subject {
        Subject::Fact { path, .. } => text_test(text_like(facts_at(path))),
        Subject::Folded(path) => text_test(text_like(facts_at(path).iter().map(|text| fold(text)).collect())),
        Subject::Id => text_test(text_like(saved.iter().map(|state| state.record.id.clone()).collect())),
        Subject::Key => number_test(|record| record.key.0),
        Subject::Type => number_test(|record| record.type_id.0.into()),
        Subject::Version => number_test(|record| record.version.into()),
        Subject::CreatedAt => number_test(|record| record.created_at),
        Subject::UpdatedAt => number_test(|record| record.updated_at),
        Subject::Document | Subject::LinkPosition | Subject::Score(_) => {
            unreachable!("only the database can test {subject:?}")
        }
    }
}

/// One of these texts, its start or its end, or some other text.
fn text_like(known: Vec<String>) -> BoxedStrategy<String> {
    let whole = select(known);
    let lengths = || select(vec![1, 2, 199, 200, 201]);
    let start = (whole.clone(), lengths()).prop_map(|(text, length)| text.chars().take(length).collect::<String>());
    let end = (whole.clone(), lengths()).prop_map(|(text, length)| {
        let skipped = text.chars().count().saturating_sub(length);
        text.chars().skip(skipped).collect::<String>()
    });
    prop_oneof![3 => whole, 1 => start, 1 => end, 1 => text()].boxed()
}

fn text_test(text: BoxedStrategy<String>) -> BoxedStrategy<Test> {
    any_test(text.clone().prop_map(Operand::Text).boxed(), Some(text))
}

/// `text` is `None` for a subject that is a number, which has no tests of its parts.
fn any_test(operand: BoxedStrategy<Operand>, text: Option<BoxedStrategy<String>>) -> BoxedStrategy<Test> {
    let compare = |comparison| Test::Compare(comparison, Operand::Number(0));
    let examples = [
        Test::IsSet,
        compare(Comparison::Equal),
        compare(Comparison::Less),
        compare(Comparison::AtMost),
        compare(Comparison::Greater),
        compare(Comparison::AtLeast),
        Test::In(Vec::new()),
        Test::Contains(String::new()),
        Test::StartsWith(String::new()),
        Test::EndsWith(String::new()),
    ];
    let tests_like = |example: Test| match example {
        Test::IsSet => Some(Just(Test::IsSet).boxed()),
        Test::Compare(
            comparison @ (Comparison::Equal
            | Comparison::Less
            | Comparison::AtMost
            | Comparison::Greater
            | Comparison::AtLeast),
            _,
        ) => Some(operand.clone().prop_map(move |operand| Test::Compare(comparison, operand)).boxed()),
        Test::In(_) => Some(vec(operand.clone(), 0..4).prop_map(Test::In).boxed()),
        Test::Contains(_) => Some(text.clone()?.prop_map(Test::Contains).boxed()),
        Test::StartsWith(_) => Some(text.clone()?.prop_map(Test::StartsWith).boxed()),
        Test::EndsWith(_) => Some(text.clone()?.prop_map(Test::EndsWith).boxed()),
    };
    Union::new(examples.into_iter().filter_map(tests_like)).boxed()
}
