import { existsSync, statSync } from "node:fs";
import { createRequire, SourceMap, type SourceMapPayload } from "node:module";
import { dirname, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import type * as TsNode from "ts-node";
import type * as TypeScript from "typescript";
import { readTextFile } from "../../host/files/text";
import { InputError, printable } from "../../sim/errors";
import { lazily } from "../../sim/lazily";

export const CODE_FILE = /\.[cm]?[jt]s$/i;
const INLINE_MAP = /\/\/# sourceMappingURL=data:.*base64,(.*)\s*$/;
const IMPORT_META = "__importMeta";

/** Turns `import.meta`, which CommonJS lacks, into an argument of the module's function. */
function replaceImportMeta(
  ts: typeof TypeScript,
): TypeScript.TransformerFactory<TypeScript.SourceFile> {
  return (context) => {
    const visit = (node: TypeScript.Node): TypeScript.Node =>
      ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword
        ? ts.factory.createIdentifier(IMPORT_META)
        : ts.visitEachChild(node, visit, context);
    return (file) => ts.visitEachChild(file, visit, context);
  };
}

/** It heeds no tsconfig.json or package.json, so a file runs the same wherever it lies. */
const compiler = lazily(() =>
  (require("ts-node") as typeof TsNode).create({
    compiler: require.resolve("typescript"),
    transpileOnly: true,
    skipProject: true,
    pretty: false,
    transformers: { before: [replaceImportMeta(require("typescript") as typeof TypeScript)] },
    compilerOptions: {
      target: "es2022",
      module: "commonjs",
      moduleResolution: "bundler",
      allowJs: true,
      esModuleInterop: true,
    },
  }),
);

interface LoadedFile {
  readonly code: string;
  readonly map: SourceMap;
  readonly module: { exports: unknown };
}

function compile(path: string): string {
  // The compiler takes .mts and .mjs to mean that the output must be a module too.
  const asPath = path.replace(CODE_FILE, /ts$/i.test(path) ? ".ts" : ".js");
  try {
    return compiler().compile(readTextFile(path), asPath);
  } catch (error) {
    const [first] = (error as Partial<TsNode.TSError>).diagnostics ?? [];
    if (first === undefined) throw error;
    const line = (first.file?.getLineAndCharacterOfPosition(first.start ?? 0).line ?? 0) + 1;
    const text =
      typeof first.messageText === "string" ? first.messageText : first.messageText.messageText;
    throw new InputError(`${shown(path)}:${line}: ${printable(text)}`);
  }
}

function shown(path: string): string {
  const near = relative(process.cwd(), path);
  return printable(near.startsWith("..") ? path : near);
}

export function describeThrown(thrown: unknown): string {
  const text = thrown instanceof Error ? `${thrown.name}: ${thrown.message}` : String(thrown);
  return printable(text.split("\n")[0]);
}

/**
 * A user's file and the files that it imports by path. Each instance runs them anew, so what one
 * run leaves in their variables never reaches the next.
 */
export class UserCode {
  private readonly files = new Map<string, LoadedFile>();

  /** Without a path, it stands for code that a program handed to the library. */
  constructor(private readonly path?: string) {}

  get place(): string {
    return this.path === undefined ? "firmware" : printable(this.path);
  }

  load(): unknown {
    try {
      return this.evaluate(resolve(this.path as string));
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(`${this.placeOfThrow(error) ?? this.place}: ${describeThrown(error)}`);
    }
  }

  /** The innermost line of the user's own in an error's stack. */
  placeOfThrow(thrown: unknown): string | undefined {
    const stack = thrown instanceof Error ? (thrown.stack ?? "") : "";
    for (const frame of stack.split("\n").filter((line) => /^\s+at /.test(line))) {
      const [, path, line, column] =
        /(?:\(|at )((?:file:|\/|\w:).*):(\d+):(\d+)\)?$/.exec(frame) ?? [];
      if (this.files.has(path)) return this.original(path, Number(line) - 1, Number(column) - 1);
      if (this.path === undefined && path !== undefined) return `${printable(path)}:${line}`;
    }
    return undefined;
  }

  /** Where a function, or a piece of text, was written. */
  placeOf(code: unknown): string {
    for (const [path, file] of this.files) {
      const start = file.code.indexOf(String(code));
      if (start < 0) continue;
      const lines = file.code.slice(0, start).split("\n");
      return this.original(path, lines.length - 1, lines[lines.length - 1].length);
    }
    return this.place;
  }

  private original(path: string, line: number, column: number): string {
    const entry = this.files.get(path)?.map.findEntry(line, column);
    return entry && "originalLine" in entry
      ? `${shown(path)}:${entry.originalLine + 1}`
      : shown(path);
  }

  private evaluate(path: string): unknown {
    const known = this.files.get(path);
    if (known !== undefined) return known.module.exports;
    const output = compile(path);
    const [comment, encodedMap] = INLINE_MAP.exec(output) as RegExpExecArray;
    const payload = JSON.parse(Buffer.from(encodedMap, "base64").toString()) as SourceMapPayload;
    const [code, module] = [output.slice(0, -comment.length), { exports: {} }];
    this.files.set(path, { code, map: new SourceMap(payload), module });
    const scope = {
      module,
      exports: module.exports,
      require: (name: string): unknown => this.import(name, path),
      __filename: path,
      __dirname: dirname(path),
      [IMPORT_META]: { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) },
    };
    compileFunction(code, Object.keys(scope), { filename: path })(...Object.values(scope));
    return module.exports;
  }

  private import(name: string, from: string): unknown {
    // The running nandlab, which need not be installed beside the file.
    if (name === "nandlab") return require(require.resolve("../../index"));
    if (/^\.\.?\//.test(name)) {
      const base = resolve(dirname(from), name);
      const endings = [".ts", ".js", "/index.ts", "/index.js"].map((ending) => base + ending);
      const found = [base, base.replace(/js$/, "ts"), ...endings].find(
        (path) => CODE_FILE.test(path) && existsSync(path) && statSync(path).isFile(),
      );
      if (found !== undefined) return this.evaluate(found);
    }
    return createRequire(from)(name);
  }
}
