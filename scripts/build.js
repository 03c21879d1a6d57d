// Installs and compiles whatever is missing, so that a fresh clone needs nothing but Node.
const { spawnSync } = require("node:child_process");
const { existsSync, readFileSync, statSync } = require("node:fs");
const { join } = require("node:path");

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
