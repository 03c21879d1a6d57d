// Installs and compiles whatever is missing, so that a fresh clone needs nothing but Node.
const { spawnSync } = require("node:child_process");
const { cpSync, existsSync, readFileSync, statSync } = require("node:fs");
const { basename, join } = require("node:path");

const root = join(__dirname, "..");

function call(command, args, options) {
  // Standard output is left to whatever runs after the build.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const names = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies });
  return names.every((name) => existsSync(join(root, "node_modules", name, "package.json")));
}

// `npm ci` runs this script again, as `prepare`.
if (!isInstalled() && process.env.NANDLAB_INSTALLING === undefined) {
  const env = { ...process.env, NANDLAB_INSTALLING: "1" };
  const args = [
    "ci",
    "--include=dev",
    "--global=false",
    "--dry-run=false",
    "--no-audit",
    "--no-fund",
  ];
  call("npm", args, { env, shell: process.platform === "win32" });
}
call(process.execPath, [join(root, "node_modules", "typescript", "bin", "tsc")]);

// Pages need one file of the chart library's 62 MB, so it ships here and is no dependency.
for (const path of ["dist/echarts.min.js", "LICENSE", "NOTICE", "licenses/LICENSE-d3"]) {
  const target = join(root, "dist", "report", "echarts", basename(path));
  const source = join(root, "node_modules", "echarts", path);
  if (!existsSync(target) || !readFileSync(target).equals(readFileSync(source)))
    cpSync(source, target);
}

const [kernel, built] = ["ml/assembly/kernel.ts", "dist/ml/kernel.wasm"];
const changedMs = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
if (changedMs(kernel) >= changedMs(built)) {
  const flags = "-O3 --enable simd --runtime stub --importMemory --noAssert".split(" ");
  call(process.execPath, [
    join(root, "node_modules", "assemblyscript", "bin", "asc.js"),
    kernel,
    "-o",
    built,
    ...flags,
  ]);
}
