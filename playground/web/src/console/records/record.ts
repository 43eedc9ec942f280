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

/** `putRecord` would replace a record with the same external id, so a dry run first finds out which it would write. */
export async function createRecord({ name: type }: Definition, data: JsonObject): Promise<string> {
  const put = async (dryRun: boolean) => {
    const query = `mutation($type: String!, $data: JSON!, $dryRun: Boolean) {
      putRecord(type: $type, data: $data, dryRun: $dryRun) { _id } }`;
    return (await send<{ putRecord: { _id: string } }>(RECORDS, query, { type, data, dryRun })).putRecord._id;
  };
  const find = `query($id: ID!) { anyRecord(id: $id) { ${NAMED} } }`;
  const { anyRecord: other } = await send<{ anyRecord: Named | null }>(RECORDS, find, { id: await put(true) });
  if (other) throw new ApiError(`Another record has the external id “${other._externalId}”.`, "CONFLICT");
  return put(false);
}

/** The empty patch fails if someone else has changed the record, and takes the whole request with it. */
export function replaceRecord(
  { name: type, rootFields }: Definition,
  { _id: id, _version: version }: Stored,
  data: JsonObject,
) {
  const query = `mutation($type: String!, $id: ID, $version: Int, $data: JSON!) {
    unchanged: ${rootFields.update}(id: $id, ifVersion: $version, input: {}) { _id }
    putRecord(type: $type, id: $id, data: $data) { _id } }`;
  return send(RECORDS, query, { type, id, version, data });
}
