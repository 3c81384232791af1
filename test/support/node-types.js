const path = require("node:path");
const manifest = require("../../package.json");
const { bundleEditor } = require("../../scripts/editor-page");

/** The folders of `nodes` that hold node types. */
const NODE_FOLDERS = Object.values(manifest["node-red"].nodes).map((file) =>
  path.basename(path.dirname(file)),
);

/** `{ fields, definition }` by node type, as the editor has them. */
function nodeTypesIn(...folders) {
  const each = folders.map(
    (folder) => bundleEditor(path.join(__dirname, "../../nodes", folder, "editor")).types,
  );
  return Object.assign({}, ...each);
}

module.exports = { NODE_FOLDERS, nodeTypesIn };
