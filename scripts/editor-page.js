// Makes the HTML file that Node-RED's editor loads for one set of nodes.

const fs = require("node:fs");
const path = require("node:path");
const vm = require("node:vm");
const esbuild = require("esbuild");
const { fillTemplate } = require("./form-rows");
const { ROOT } = require("./project");

/** @typedef {Record<string, import("./form-rows").NodeType>} NodeTypes */

const COMMON = path.join(ROOT, "nodes/common/editor");

/**
 * @param {string} folder
 * @param {string} extension
 * @returns {string}
 */
function concatenate(folder, extension) {
  const files = fs.readdirSync(folder).filter((file) => file.endsWith(extension));
  return files
    .sort()
    .map((file) => fs.readFileSync(path.join(folder, file), "utf8"))
    .join("\n");
}

/**
 * Bundles the editor's code, and runs it with a stand-in for the editor to see which node types it defines.
 * @param {string} source A folder of editor code.
 * @returns {{ code: string, types: NodeTypes }} The code leaves them in `bundle.definitions`.
 */
function bundleEditor(source) {
  const registry = JSON.stringify(path.join(COMMON, "definitions"));
  const { outputFiles } = esbuild.buildSync({
    stdin: { contents: `import "./index"; export { definitions } from ${registry};`, resolveDir: source },
    bundle: true,
    minify: true,
    format: "iife",
    globalName: "bundle",
    target: "es2022",
    write: false,
  });
  const code = outputFiles[0].text;
  const RED = { plugins: { registerPlugin: () => undefined } };
  return {
    code,
    types: vm.runInNewContext(`${code}; bundle.definitions`, { RED, URL, TextEncoder, TextDecoder }),
  };
}

/**
 * The Node-RED library finds a package's nodes by reading its source, and understands only literals.
 * @param {unknown} value
 * @param {string} expression Gives the same value in the browser.
 * @returns {string}
 */
function spellOut(value, expression) {
  if (typeof value === "function") return expression;
  if (typeof value !== "object" || value === null || Array.isArray(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(
    ([name, each]) => `${name}: ${spellOut(each, `${expression}.${name}`)}`,
  );
  return `{ ${members.join(", ")} }`;
}

/**
 * @param {string} source
 * @returns {{ html: string, typeNames: string[] }}
 */
function writeEditorPage(source) {
  const { code, types } = bundleEditor(source);
  const registrations = Object.entries(types).map(
    ([type, { definition }]) =>
      `RED.nodes.registerType("${type}", ${spellOut(definition, `bundle.definitions["${type}"].definition`)});`,
  );
  const forms = concatenate(source, ".html")
    .replace(/<!-- include ([\w.-]+) -->/g, (_, name) => fs.readFileSync(path.join(COMMON, name), "utf8"))
    .replace(/data-template-name="([^"]+)"[^]*?<\/script>/g, (template, type) =>
      fillTemplate(type, template, types[type]),
    );
  const html = [
    `<script type="text/javascript">\n(() => {\n${code}${registrations.join("\n")}\n})();\n</script>`,
    `<style>\n${concatenate(COMMON, ".css")}${concatenate(source, ".css")}</style>`,
    forms,
  ].join("\n");
  return { html, typeNames: Object.keys(types) };
}

/**
 * The station's page is one file, so that it loads under any proxy's prefix.
 * @param {string} source
 * @returns {string}
 */
function writeStationPage(source) {
  const entryPoints = [path.join(source, "index.ts")];
  // Wall tablets are often old ones.
  const { outputFiles } = esbuild.buildSync({
    entryPoints,
    bundle: true,
    minify: true,
    target: "es2020",
    write: false,
  });
  return concatenate(source, ".html")
    .replace("<!-- style -->", () => `<style>${concatenate(source, ".css")}</style>`)
    .replace("<!-- script -->", () => `<script>${outputFiles[0].text}</script>`);
}

module.exports = { bundleEditor, writeEditorPage, writeStationPage };
