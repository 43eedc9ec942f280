// Reading and writing records of any type, through their documents.

import { ApiError } from "../../wire/errors.js";
import type { JsonObject } from "../../wire/json.js";
import { RECORDS, send } from "../api.js";
import type { Definition } from "../catalog.js";

export interface Named {
  _id: string;
  _title: string | null;
  _externalId: string | null;
}

export interface Stored extends Named {
  _version: number;
  _data: JsonObject;
}

export const NAMED = "_id _title _externalId";
export const STORED = `${NAMED} _version _data`;

export function titleOf({ _id, _title, _externalId }: Named): string {
  return _title?.trim() || _externalId || `…${_id.slice(-12)}`;
}

/**
 * `putRecord` would replace a record with the same external id, so a dry run first finds out which it would write.
 * Under that unused id it can only create, also if someone else takes the external id in between.
 */
export async function createRecord({ name: type }: Definition, data: JsonObject): Promise<string> {
  const put = async (id?: string) => {
    const query = `mutation($type: String!, $data: JSON!, $id: ID, $dryRun: Boolean) {
      putRecord(type: $type, data: $data, id: $id, dryRun: $dryRun) { _id } }`;
    return (await send<{ putRecord: { _id: string } }>(RECORDS, query, { type, data, id, dryRun: !id })).putRecord._id;
  };
  const [id, find] = [await put(), `query($id: ID!) { anyRecord(id: $id) { ${NAMED} } }`];
  const { anyRecord: other } = await send<{ anyRecord: Named | null }>(RECORDS, find, { id });
  if (other) throw new ApiError(`Another record has the external id “${other._externalId}”.`, "CONFLICT");
  return put(id);
}

/** The empty patch fails if someone else has changed the record, and takes the whole request with it. */
export async function replaceRecord(
  { name: type, rootFields }: Definition,
  { _id: id, _version: version }: Stored,
  data: JsonObject,
): Promise<Stored> {
  const query = `mutation($type: String!, $id: ID, $version: Int, $data: JSON!) {
    unchanged: ${rootFields.update}(id: $id, ifVersion: $version, input: {}) { _id }
    putRecord(type: $type, id: $id, data: $data) { ${STORED} } }`;
  return (await send<{ putRecord: Stored }>(RECORDS, query, { type, id, version, data })).putRecord;
}
