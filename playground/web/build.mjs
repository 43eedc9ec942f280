import { readdir, readFile, writeFile } from "node:fs/promises";
import { build } from "esbuild";

const common = {
  bundle: true,
  minify: true,
  metafile: true,
  target: "es2022",
  outdir: "dist",
  publicPath: "/assets",
  loader: { ".ttf": "file" },
  logLevel: "error",
};

const [page, workers] = await Promise.all([
  build({
    ...common,
    entryPoints: { main: "src/main.tsx" },
    format: "esm",
    // Only subscriptions through the deprecated fetcher import this optional peer.
    external: ["graphql-ws"],
  }),
  build({
    ...common,
    entryPoints: {
      "editor.worker": "monaco-editor/editor/editor.worker.js",
      "json.worker": "monaco-editor/languages/features/json/json.worker.js",
      "graphql.worker": "monaco-graphql/esm/graphql.worker.js",
    },
    format: "iife",
  }),
]);

// The bundled packages' licences require their notices to travel with every copy.
const inputs = Object.keys({ ...page.metafile.inputs, ...workers.metafile.inputs });
const packages = new Set(
  inputs.flatMap((path) => path.match(/^node_modules\/(?:.*\/node_modules\/)?(?:@[^/]+\/)?[^/]+/) ?? []),
);
const notices = [];
for (const folder of [...packages].sort()) {
  const { name, version, license } = JSON.parse(await readFile(`${folder}/package.json`, "utf8"));
  notices.push(`===== ${name} ${version} (${license}) =====`);
  for (const file of await readdir(folder)) {
    if (/^(licen[cs]e|notice|third.?party)/i.test(file)) notices.push(await readFile(`${folder}/${file}`, "utf8"));
  }
}
await writeFile("dist/licenses.txt", notices.join("\n\n"));
