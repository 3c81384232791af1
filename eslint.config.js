const fs = require("node:fs");
const path = require("node:path");
const js = require("@eslint/js");
const { defineConfig } = require("eslint/config");
const globals = require("globals");
const typescript = require("typescript-eslint");

// Imports run one way: nodes → engine → protocols → h264, speech, text → rtp → audio → codecs → core.
const SHARED_LAYERS = [["core"], ["codecs"], ["audio"], ["rtp"], ["h264", "speech", "text"]];
const LIB_FOLDERS = fs.readdirSync(path.join(__dirname, "lib"));
const PROTOCOLS = LIB_FOLDERS.filter(
  (folder) => folder !== "engine" && !SHARED_LAYERS.flat().includes(folder),
);
const LAYERS = [...SHARED_LAYERS, PROTOCOLS, ["engine"]];

function forbidImports(files, patterns) {
  return { files, rules: { "no-restricted-imports": ["error", { patterns }] } };
}

function libRules(folder, level) {
  const forbidden = LAYERS.slice(level)
    .flat()
    .filter((other) => other !== folder);
  const patterns = [
    { regex: "node-red|/nodes/", message: "lib/ must work without Node-RED." },
    { regex: `^(\\.\\./)+(${forbidden.join("|")})(/|$)`, message: "Import from lower layers only." },
  ];
  if (folder !== "engine") {
    patterns.push({
      regex: "^node:(dgram|dns|worker_threads)",
      message: "Only the engine owns sockets and threads.",
    });
  }
  return forbidImports([`lib/${folder}/**`], patterns);
}

function nodeRules(folder) {
  const others = PROTOCOLS.filter((other) => other !== folder).join("|");
  return forbidImports(
    [`nodes/${folder}/**`],
    [{ regex: `/(${others})/`, message: "No protocol imports another." }],
  );
}

module.exports = defineConfig(
  { ignores: ["dist", ".cache", ".demo"] },
  js.configs.recommended,
  {
    files: ["**/*.js"],
    languageOptions: { sourceType: "commonjs", globals: globals.node },
    rules: {
      "no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
      eqeqeq: "error",
      "prefer-const": "error",
    },
  },
  { files: ["test/**"], languageOptions: { globals: globals.mocha } },
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { project: ["tsconfig.json", "tsconfig.editor.json"], tsconfigRootDir: __dirname },
    },
    rules: {
      eqeqeq: "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
      "@typescript-eslint/consistent-type-imports": ["error", { disallowTypeAnnotations: false }],
      "no-restricted-properties": [
        "error",
        {
          object: "Intl",
          property: "Segmenter",
          message: "It crashes Node.js with small ICU. See lib/core/text.ts.",
        },
      ],
    },
  },
  {
    files: [...PROTOCOLS, "h264", "speech", "text"].map((folder) => `lib/${folder}/**`),
    rules: {
      "no-restricted-globals": [
        "error",
        ...["setTimeout", "setInterval", "setImmediate", "performance", "Date"].map((name) => ({
          name,
          message: "A machine is given the time, and returns its next deadline.",
        })),
      ],
    },
  },
  LAYERS.flatMap((folders, level) => folders.map((folder) => libRules(folder, level))),
  fs.readdirSync(path.join(__dirname, "nodes")).map(nodeRules),
);
