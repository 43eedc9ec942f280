// Usage: node s3.mjs FOLDER

import S3rver from "s3rver";
import { readArguments } from "./cli.mjs";

const [directory] = readArguments("FOLDER");
const configureBuckets = [{ name: "bucket" }];
const server = new S3rver({ address: "127.0.0.1", port: 0, silent: true, directory, configureBuckets });
const { port } = await server.run();
console.log(`Listening on http://127.0.0.1:${port}`);
