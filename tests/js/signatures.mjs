// Says of each request in a file whether the Standard Webhooks library accepts it.
import { readFileSync } from "node:fs";
import { Webhook, WebhookVerificationError } from "standardwebhooks";
import { readArguments, report } from "./cli.mjs";

const [file] = readArguments("FILE");

function isAccepted({ secret, text, headers }) {
  try {
    new Webhook(secret).verify(text, headers);
    return true;
  } catch (error) {
    if (error instanceof WebhookVerificationError) return false;
    throw error;
  }
}

report(JSON.parse(readFileSync(file, "utf8")).map(isAccepted));
