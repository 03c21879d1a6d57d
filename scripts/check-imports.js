// Checks that imports run one way between folders, and never in a circle between files.
const { existsSync, readdirSync, readFileSync } = require("node:fs");
const { dirname, join, posix } = require("node:path");
const ts = require("typescript");

const MAY_IMPORT = {
  cli: ["lab"],
  "index.ts": ["lab"],
  lab: ["host", "firmware", "boards", "nvme"],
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
const faults = [...wrongWayImports(graph), ...circles(graph)];
console.log(
  faults.length === 0 ? `The imports of ${graph.size} files run one way.` : faults.join("\n"),
);
process.exitCode = faults.length === 0 ? 0 : 1;
