// Checks that imports run one way between folders, and never in a circle between files or between sibling folders.
const { existsSync, readdirSync, readFileSync } = require("node:fs");
const { dirname, join, posix } = require("node:path");
const ts = require("typescript");

const MAY_IMPORT = {
  cli: ["lab", "report"],
  "index.ts": ["lab", "rig", "report"],
  lab: ["rig", "report", "host", "firmware", "boards", "nvme"],
  rig: ["report", "host", "firmware", "boards", "nvme"],
  report: [],
  host: ["nvme"],
  firmware: ["nvme", "boards"],
  boards: [],
  nvme: [],
  ml: [],
  sim: [],
};
const OPEN_TO_ALL = ["ml", "sim"];

function importsByFile(root) {
  const files = Object.keys(MAY_IMPORT)
    .filter((top) => existsSync(join(root, top)))
    .flatMap((top) => {
      if (top.endsWith(".ts")) return [top];
      const below = readdirSync(join(root, top), { recursive: true });
      return below.map((name) => posix.join(top, name.replaceAll("\\", "/")));
    })
    .filter((file) => file.endsWith(".ts"));
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(join(root, file), "utf8"), true, true)
      .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
      .map(({ fileName }) => `${posix.join(dirname(file), fileName)}.ts`);
  return new Map(files.map((file) => [file, importsOf(file)]));
}

function wrongWayImports(graph) {
  return [...graph].flatMap(([file, imports]) => {
    const from = file.split("/")[0];
    const allowed = [from, ...MAY_IMPORT[from], ...(from === "sim" ? [] : OPEN_TO_ALL)];
    const wrong = imports.filter((target) => !allowed.includes(target.split("/")[0]));
    return wrong.map((target) => `${file} may not import ${target}`);
  });
}

/** It runs the verbs' work, and knows none of them. */
function jobsImportingVerbs(graph) {
  return [...graph].flatMap(([file, imports]) =>
    imports
      .filter((target) => file.startsWith("lab/jobs/") && /^lab\/(?!jobs\/).*\//.test(target))
      .map((target) => `${file} may not import ${target}`),
  );
}

/** For each folder, the folders beside it that any file under it imports. */
function importsBySibling(graph) {
  const siblings = new Map();
  for (const [file, imports] of graph) {
    for (const target of imports) {
      const [from, to] = [file, target].map((path) => path.split("/").slice(0, -1));
      const depth = from.findIndex((name, index) => name !== to[index]);
      if (depth < 0 || depth >= to.length) continue;
      const [own, other] = [from, to].map((names) => `${names.slice(0, depth + 1).join("/")}/`);
      siblings.set(own, (siblings.get(own) ?? new Set()).add(other));
    }
  }
  return siblings;
}

function circles(graph) {
  const found = [];
  const cleared = new Set();
  const visit = (file, trail) => {
    if (trail.includes(file)) {
      found.push(`circle: ${[...trail.slice(trail.indexOf(file)), file].join(" -> ")}`);
    } else if (!cleared.has(file)) {
      for (const target of graph.get(file) ?? []) visit(target, [...trail, file]);
      cleared.add(file);
    }
  };
  for (const file of graph.keys()) visit(file, []);
  return found;
}

const graph = importsByFile(process.argv[2] ?? join(__dirname, ".."));
const faults = [
  ...wrongWayImports(graph),
  ...jobsImportingVerbs(graph),
  ...circles(graph),
  ...circles(importsBySibling(graph)),
];
console.log(
  faults.length === 0 ? `The imports of ${graph.size} files run one way.` : faults.join("\n"),
);
process.exitCode = faults.length === 0 ? 0 : 1;
