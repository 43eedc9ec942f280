// The organisation's definitions, which most screens need.

import type { Layout } from "../form/layout.js";
import { ADMIN, useQuery } from "./api.js";

export interface Definition {
  name: string;
  graphqlName: string;
  description: string | null;
  format: string;
  filterType: string;
  orderByType: string;
  rootFields: { one: string; list: string; update: string; delete: string; restore: string };
  layout: Layout;
}

const POLL_MS = 5000;

/** Only the revision is polled. The definitions are read again when it moves. */
export function useCatalog() {
  const polled = useQuery<{ revision: number }>(ADMIN, "{ revision }", {}, { refreshInterval: POLL_MS });
  const query = `{ revision definitions {
    name graphqlName description format layout filterType orderByType rootFields { one list update delete restore } } }`;
  const { data, error } = useQuery<{ revision: number; definitions: Definition[] }>(
    ADMIN,
    polled.data ? `# At revision ${polled.data.revision}\n${query}` : null,
    {},
    { keepPreviousData: true, revalidateOnFocus: false, revalidateIfStale: false },
  );
  return { data, error: error ?? polled.error };
}

export function findDefinition(definitions: Definition[], name: string | undefined) {
  return definitions.find((one) => one.name.toLowerCase() === name?.toLowerCase() || one.graphqlName === name);
}
