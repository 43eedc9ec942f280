import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { holds, parseCondition } from "../src/form/condition.js";

const runs = { seed: Number(process.env.SEED ?? 9), numRuns: Number(process.env.RUNS ?? 2000) };

const path = fc.stringMatching(/^[a-zA-Z_$ä][\w$ä-]{0,6}(\.[\w$]{1,4}){0,2}$/);
const operator = fc.constantFrom("=", "!=", ">=", "<=", ">", "<");
const pieces = fc.constantFrom(...'"\\&|=!<>.( )\n', " AND ", " OR ", "a", "1", "length", "__proto__", "😀");
const awkward = fc.string({ unit: pieces, maxLength: 20 });
const space = fc.constantFrom("", " ", " \t\n");
const JOINS = { and: [" AND ", " and ", "&", " && "], or: [" OR ", "|", " || "] };

test("a printed condition is read back as it was, however it is spaced and joined", () => {
  const comparisons = fc.array(fc.record({ path, operator, value: awkward }), { minLength: 2, maxLength: 5 });
  const property = fc.property(comparisons, fc.constantFrom("and", "or"), space, fc.nat(), (all, join, gap, pick) => {
    const printed = all.map((one) => [one.path, one.operator, `"${one.value.replace(/["\\]/g, "\\$&")}"`].join(gap));
    const text = gap + printed.join(JOINS[join][pick % JOINS[join].length]) + gap;
    assert.deepEqual(parseCondition(text), { join, comparisons: all.map((one) => ({ ...one })) });
  });
  fc.assert(property, runs);
});

test("no text and no document makes it throw, and what cannot be read is shown", () => {
  const property = fc.property(fc.oneof(awkward, fc.string({ unit: "binary" })), fc.jsonValue(), (text, document) => {
    const result = holds(text, document);
    assert.ok(result === true || (result === false && parseCondition(text)));
  });
  fc.assert(property, runs);
});

test("numbers compare and join as they do in arithmetic", () => {
  const number = fc.integer({ min: -12, max: 12 });
  const expected = (a, op, b) =>
    ({ "=": a === b, "!=": a !== b, ">=": a >= b, "<=": a <= b, ">": a > b, "<": a < b })[op];
  const property = fc.property(number, operator, number, operator, number, (n, first, a, second, b) => {
    const [left, right] = [expected(n, first, a), expected(n, second, b)];
    assert.equal(holds(`n ${first} "${a}" AND in.n ${second} ${b}`, { n, in: { n: String(n) } }), left && right);
    assert.equal(holds(`n ${first} "${a}" OR n ${second} "${b}"`, { n }), left || right);
  });
  fc.assert(property, runs);
});

test("unset values, lengths and mixed joins", () => {
  assert.equal(holds('box = "false" & name = ""', {}), true);
  assert.equal(holds('age < "18"', {}), false);
  assert.equal(holds('parts.$relation.length < "1"', {}), true);
  assert.equal(holds('parts.$relation.length < "1"', { parts: { $relation: [{}] } }), false);
  assert.equal(holds('constructor != ""', {}), false);
  assert.equal(parseCondition('a = "1" AND b = "2" OR c = "3"'), undefined);
});
