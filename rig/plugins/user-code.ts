import { createRequire } from "node:module";
import { dirname, relative, resolve } from "node:path";
import { compileFunction } from "node:vm";
import { readTextFile } from "../../host/files/text";
import { InputError, printable, quote } from "../../sim/errors";
import type * as Compiler from "./compile";
import {
  importMetaOf,
  importPackage,
  moduleApiWith,
  needsImport,
  ownFileFor,
  requirePackage,
} from "./imports";

export { CODE_FILE } from "./imports";

/** Follows a path in stack traces, so that no source-map tool of the caller's takes the lines for the file's own. */
const COMPILED = "?compiled";

interface Module {
  exports: unknown;
}

interface LoadedFile {
  readonly module: Module;
  /** JSON has none. */
  readonly compiled?: Compiler.Compiled;
  /** Settles once the file has run, if it may await. */
  done?: unknown;
}

/** The code can be loaded only by a caller that can wait for it. */
class MustWait extends InputError {
  constructor(what: string) {
    super(
      `${what}, so it cannot be loaded by openDrive, require or anything else that does not wait. ` +
        "Do that work synchronously, or import the file yourself and pass its default export.",
    );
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
  /** What its guards have passed over. */
  readonly notices: string[] = [];
  private readonly files = new Map<string, LoadedFile>();
  /** Whether it could not be loaded without waiting. */
  hasWaited = false;

  /** Without a path, it stands for code that a program handed to the library. */
  constructor(readonly path?: string) {}

  /** Waits only for code that needs it. Its `load` then returns at once. */
  static async open(path: string, isKnownToWait = false): Promise<UserCode> {
    try {
      if (!isKnownToWait) {
        const code = new UserCode(path);
        code.load();
        return code;
      }
    } catch (error) {
      if (!(error instanceof MustWait)) throw error;
    }
    const code = new UserCode(path);
    await code.loadWaiting();
    return code;
  }

  get place(): string {
    return this.path === undefined ? "firmware" : printable(this.path);
  }

  /** The file's exports. */
  load(): unknown {
    try {
      return this.evaluate(resolve(this.path as string)).module.exports;
    } catch (error) {
      throw this.blame(error);
    }
  }

  /** Of its own files, as far as they have been loaded. */
  get paths(): string[] {
    return [...this.files.keys()];
  }

  /** The innermost line of the user's own in an error's stack. */
  placeOfThrow(thrown: unknown): string | undefined {
    const lines = thrown instanceof Error ? String(thrown.stack).split("\n") : [];
    // A syntax error has its place on the first line, with no column.
    for (const frame of lines.filter((line, index) => index === 0 || /^\s+at /.test(line))) {
      const [, name, line, column = Infinity] =
        /(?:^|\(|at (?:async )?)((?:file:|\/|\w:).*?):(\d+)(?::(\d+))?\)?$/.exec(frame) ?? [];
      if (name === undefined) continue;
      if (this.path === undefined) return `${printable(name)}:${line}`;
      const path = name.slice(0, -COMPILED.length);
      if (this.files.has(path)) return this.original(path, Number(line) - 1, Number(column) - 1);
    }
    return undefined;
  }

  /** Where a function, or a piece of text, was written. */
  placeOf(code: unknown): string {
    for (const [path, { compiled }] of this.files) {
      const start = compiled?.code.indexOf(String(code)) ?? -1;
      if (compiled === undefined || start < 0) continue;
      const lines = compiled.code.slice(0, start).split("\n");
      return this.original(path, lines.length - 1, lines[lines.length - 1].length);
    }
    return this.place;
  }

  private original(path: string, line: number, column: number): string {
    const entry = this.files.get(path)?.compiled?.map.findEntry(line, column);
    return entry && "originalLine" in entry
      ? `${shown(path)}:${entry.originalLine + 1}`
      : shown(path);
  }

  private blame(error: unknown): InputError {
    if (error instanceof InputError) return error;
    return new InputError(`${this.placeOfThrow(error) ?? this.place}: ${describeThrown(error)}`);
  }

  private async loadWaiting(): Promise<void> {
    this.hasWaited = true;
    let giveUp = (): void => {};
    try {
      await new Promise((done, fail) => {
        // With nothing left to wait for, Node would exit as though all had gone well.
        giveUp = () => fail(new InputError(`${this.place}: it awaits something that never comes.`));
        process.once("beforeExit", giveUp);
        this.import(resolve(this.path as string), []).then(done, fail);
      });
    } catch (error) {
      throw this.blame(error);
    } finally {
      process.off("beforeExit", giveUp);
    }
  }

  /** With `importers`, the chain of files that wait for it, it may await. */
  private evaluate(path: string, importers?: readonly string[]): LoadedFile {
    const known = this.files.get(path);
    if (known !== undefined) return known;
    if (path.endsWith(".json")) {
      const file = { module: { exports: JSON.parse(readTextFile(path)) as unknown } };
      this.files.set(path, file);
      return file;
    }
    const isAsync = importers !== undefined;
    const compiled = (require("./compile") as typeof Compiler).compile(path, shown(path), isAsync);
    if (compiled.awaitLine !== undefined && !isAsync)
      throw new MustWait(`${shown(path)}:${compiled.awaitLine}: it awaits at the top level`);
    const file: LoadedFile = { compiled, module: { exports: {} } };
    this.files.set(path, file);
    const load = (name: string): Promise<Module> =>
      this.importFrom(path, name, [...(importers ?? []), path]);
    const scope = {
      module: file.module,
      exports: file.module.exports,
      require: this.requireFrom(path),
      __filename: path,
      __dirname: dirname(path),
      __importMeta: importMetaOf(path),
      __load: load,
      __import: async (name: unknown): Promise<unknown> => {
        const exports = (await load(String(name))).exports as { __esModule?: boolean } | null;
        return exports?.__esModule === true ? exports : { ...exports, default: exports };
      },
    };
    const body = isAsync ? `return (async () => {\n${compiled.code}\n})();` : `\n${compiled.code}`;
    const options = { filename: path + COMPILED, lineOffset: -1 };
    const run = compileFunction(body, Object.keys(scope), options);
    file.done = run.apply(scope.exports, Object.values(scope));
    return file;
  }

  private async import(path: string, importers: readonly string[]): Promise<Module> {
    const { module, done } = this.evaluate(path, importers);
    if (!importers.includes(path)) await done;
    return module;
  }

  private async importFrom(from: string, name: string, importers: string[]): Promise<Module> {
    const path = ownFileFor(name, from);
    if (path !== undefined) return this.import(path, importers);
    try {
      return { exports: this.requireFrom(from)(name) };
    } catch (error) {
      if (!(error instanceof MustWait)) throw error;
      return { exports: await importPackage(name, from) };
    }
  }

  private requireFrom(from: string): NodeJS.Require {
    const load = (name: string): unknown => {
      if (/^(node:)?module$/.test(name)) return moduleApiWith((path) => this.requireFrom(path));
      const path = ownFileFor(name, from);
      if (path !== undefined) return this.evaluate(path).module.exports;
      try {
        return requirePackage(name, from);
      } catch (error) {
        if (!needsImport(error)) throw error;
        throw new MustWait(`${shown(from)}: it imports ${quote(name)}, which loads asynchronously`);
      }
    };
    return Object.assign(load, createRequire(from));
  }
}
