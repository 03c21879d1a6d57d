// What a user's import names, and how installed packages are loaded. Node keeps those, as for any program.
import { statSync } from "node:fs";
import { createRequire, isBuiltin, Module } from "node:module";
import { dirname, isAbsolute, join, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type * as TypeScript from "typescript";

export const CODE_FILE = /\.[cm]?[jt]s$/i;

const OWN_CODE = join(__dirname, "..", "..", sep);

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** The user's own file of code or JSON that is meant, if it is one. */
export function ownFileFor(name: string, from: string): string | undefined {
  let path = name.startsWith("file:") ? fileURLToPath(name) : name;
  if (name.startsWith("#")) path = resolvePackage(name, from);
  const isOwn = isAbsolute(path)
    ? !path.startsWith(OWN_CODE) && !path.includes(`${sep}node_modules${sep}`)
    : /^\.\.?(\/|$)/.test(path);
  if (!isOwn) return undefined;
  const base = resolve(dirname(from), path);
  const endings = [".ts", ".js", ".json", "/index.ts", "/index.js"].map((ending) => base + ending);
  return [base, base.replace(/js$/, "ts"), ...endings].find(
    (one) => (CODE_FILE.test(one) || one.endsWith(".json")) && isFile(one),
  );
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function resolvePackage(name: string, from: string): string {
  // The running nandlab, which need not be installed beside the file.
  if (name === "nandlab") return require.resolve("../../index");
  try {
    return createRequire(from).resolve(name.startsWith("file:") ? fileURLToPath(name) : name);
  } catch (error) {
    if (!/^ERR_PACKAGE_(PATH_NOT_EXPORTED|IMPORT_NOT_DEFINED)$/.test(codeOf(error) ?? ""))
      throw error;
    // It may be offered to `import` alone. Node can resolve that only asynchronously.
    const ts = require("typescript") as typeof TypeScript;
    const { resolvedModule } = ts.resolveModuleName(
      name,
      from,
      { module: ts.ModuleKind.NodeNext, allowJs: true, noDtsResolution: true },
      { ...ts.sys, fileExists: (path) => !/\.[cm]?tsx?$/.test(path) && isFile(path) },
      undefined,
      undefined,
      ts.ModuleKind.ESNext,
    );
    if (resolvedModule === undefined) throw error;
    return resolve(resolvedModule.resolvedFileName);
  }
}

/** Throws an error that `needsImport` knows, if the package cannot be loaded without waiting. */
export function requirePackage(name: string, from: string): unknown {
  return createRequire(from)(resolvePackage(name, from));
}

/** It awaits at its top level, or this Node (21, or 22 before 22.12) requires no ES module. */
export function needsImport(error: unknown): boolean {
  return codeOf(error) === "ERR_REQUIRE_ASYNC_MODULE" || codeOf(error) === "ERR_REQUIRE_ESM";
}

/** Its exports, in the shape that compiled imports expect. */
export async function importPackage(name: string, from: string): Promise<object> {
  const namespace = (await import(pathToFileURL(resolvePackage(name, from)).href)) as object;
  const exports = Object.defineProperty({}, "__esModule", { value: true });
  for (const key of Object.keys(namespace).filter((key) => key !== "__esModule"))
    Object.defineProperty(exports, key, {
      enumerable: true,
      get: () => Reflect.get(namespace, key),
    });
  return exports;
}

export function importMetaOf(path: string): object {
  const url = pathToFileURL(path).href;
  const resolveName = (name: string): string => {
    if (isBuiltin(name)) return name.replace(/^(node:)?/, "node:");
    const isPlace = /^\.{0,2}\//.test(name) || URL.canParse(name);
    return (isPlace ? new URL(name, url) : pathToFileURL(resolvePackage(name, path))).href;
  };
  return { url, filename: path, dirname: dirname(path), main: false, resolve: resolveName };
}

/** `node:module` with another `createRequire`, so that what a file requires that way is its own too. */
export function moduleApiWith(requireFrom: (path: string) => NodeJS.Require): unknown {
  const own = (place: string | URL): NodeJS.Require => {
    const path = isAbsolute(String(place)) ? String(place) : fileURLToPath(place);
    return requireFrom(path.endsWith(sep) ? join(path, "index.js") : path);
  };
  return new Proxy(Module, {
    get: (target, key) => (key === "createRequire" ? own : (Reflect.get(target, key) as unknown)),
  });
}
