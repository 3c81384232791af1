// The fields are the one source of each setting. The forms are built from them, and the manual is held to them here.

const fs = require("node:fs");
const path = require("node:path");
const { NODE_FOLDERS, nodeTypesIn } = require("../support/node-types");

const ROOT = path.join(__dirname, "../..");
const inBackticks = (text) => [...text.matchAll(/`([^`]+)`/g)].map(([, name]) => name);

/** Each row of each table with the columns Label, Setting and Default, and the heading above it. */
function settingsRows(page) {
  let heading, columns;
  return page.split("\n").flatMap((line) => {
    const cells = line.split("|").map((cell) => cell.trim());
    if (line.startsWith("#")) heading = line;
    if (!line.startsWith("|")) columns = undefined;
    else if (!columns) columns = cells;
    else if (columns.includes("Label") && !cells[1].startsWith("-")) {
      const [label, setting, initial] = ["Label", "Setting", "Default"].map(
        (name) => cells[columns.indexOf(name)],
      );
      return [{ heading, label, names: inBackticks(setting), initial }];
    }
    return [];
  });
}

describe("the manual's settings tables", () => {
  const pages = fs.readdirSync(path.join(ROOT, "docs")).filter((file) => file.endsWith(".md"));
  const rows = pages.flatMap((file) => settingsRows(fs.readFileSync(path.join(ROOT, "docs", file), "utf8")));
  const ofEverySink = rows.filter(({ heading }) => heading === "## Sink options");

  for (const folder of NODE_FOLDERS) {
    it(`give every setting of the ${folder} nodes, with its label and default, and no other`, () => {
      const faults = [];
      for (const [type, { fields, definition }] of Object.entries(nodeTypesIn(folder))) {
        const own = rows.filter(({ heading }) => inBackticks(heading).includes(type));
        for (const name of own.flatMap(({ names }) => names))
          if (!(name in { ...definition.defaults, ...definition.credentials }))
            faults.push(`${type} has no ${name}`);
        for (const [name, field] of Object.entries(fields)) {
          const row = [...own, ...ofEverySink].find(({ names }) => names.includes(name));
          const labels = row?.label.split(", ").map((label) => label.replace(/ \(.*\)$/, ""));
          const initial = row?.initial.replace("−", "-").replace("Off", "false").replaceAll("`", "");
          if (!row) faults.push(`${type} has no row for ${name}`);
          else if (!labels.includes(field.label)) faults.push(`${type}.${name} is labelled ${field.label}`);
          else if (
            !` ${initial},`.includes(` ${field.fallback ?? field.initial},`) &&
            (field.fallback ?? field.initial)
          )
            faults.push(`${type}.${name} starts as ${field.fallback ?? field.initial}`);
        }
      }
      faults.should.eql([]);
    });
  }
});
