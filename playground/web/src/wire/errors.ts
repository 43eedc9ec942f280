import { isObject, parseJson } from "./json.js";

export interface Invalid {
  /** A JSON Pointer. */
  path: string;
  reason: string;
}

export class ApiError extends Error {
  constructor(
    message: string,
    readonly code = "UNAVAILABLE",
    readonly invalids: Invalid[] = [],
  ) {
    super(message);
  }
}

export function toApiError(error: unknown): ApiError {
  return error instanceof ApiError ? error : new ApiError(error instanceof Error ? error.message : String(error));
}

interface Refusal {
  errors?: { message: string; extensions?: { code?: string; invalids?: Invalid[] } }[];
}

/** Every route of the gateway refuses with the body of a GraphQL error. */
export async function answerOf<T>(request: Promise<Response>): Promise<T> {
  const response = await request.catch(() => {
    throw new ApiError("The server cannot be reached. Check the connection and try again.");
  });
  const body = await response
    .text()
    .then(parseJson)
    .catch(() => null);
  const error = (body as Refusal | null)?.errors?.[0];
  if (error) throw new ApiError(error.message, error.extensions?.code, error.extensions?.invalids);
  if (!response.ok || !isObject(body)) throw new ApiError(`The server answered with status ${response.status}.`);
  return body as T;
}
