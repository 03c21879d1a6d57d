import { InputError, quote } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { formatCount } from "../../sim/units";
import type { Definition, Model } from "./parser";
import { type Draw, Scope } from "./scope";

const MAX_THREADS = 10_000;
const MAX_FILES = 10_000_000;
const MAX_FLOWOPS = 10_000;
const MAX_COMPOSITE_DEPTH = 16;

const FLOWOP_TYPES = [
  ...[
    "read",
    "readwholefile",
    "write",
    "writewholefile",
    "appendfile",
    "appendfilerand",
    "aiowrite",
    "aiowait",
  ],
  ...[
    "openfile",
    "createfile",
    "closefile",
    "deletefile",
    "statfile",
    "fsync",
    "fsyncset",
    "makedir",
    "removedir",
    "listdir",
  ],
  ...["block", "wakeup", "semblock", "sempost", "hog", "delay", "print"],
  ...["eventlimit", "bwlimit", "iopslimit", "opslimit", "finishoncount", "finishonbytes"],
] as const;

/** By kind of definition: the attributes that are read, then those that only concern the operating system. */
const ATTRIBUTES: Readonly<Record<string, string>> = {
  fileset:
    "name size filesize entries leafdirs dirwidth prealloc path paralloc reuse readonly writeonly trusttree cached dirgamma dirdepthrv filesizegamma",
  process: "name instances nice",
  thread: "name instances memsize useism ioprio",
  flowop:
    "name filesetname filename fd srcfd iosize iters value target random directio dsync opennext workingset indexed blocking highwater noreadahead timeout",
};

export interface FilesetSpec {
  readonly name: string;
  readonly entries: number;
  readonly leafDirectories: number;
  readonly width: number;
  readonly sizeBytes: Draw;
  readonly presentPercent: number;
}

export interface Flowop {
  readonly type: (typeof FLOWOP_TYPES)[number] | "composite";
  readonly name: string;
  readonly place: string;
  readonly children: readonly Flowop[];
  readonly fileset: string | undefined;
  readonly target: string | undefined;
  readonly fd: number;
  readonly sourceFd: number;
  readonly ioBytes: Draw;
  readonly iterations: Draw;
  readonly value: Draw;
  readonly fileIndex: Draw | undefined;
  readonly workingSetBytes: number;
  readonly highWater: number;
  readonly flags: Readonly<
    Record<"random" | "directio" | "dsync" | "opennext" | "blocking" | "noreadahead", boolean>
  >;
}

/** A model with its variables resolved and its composite flowops filled in. */
export interface Program {
  readonly filesets: readonly FilesetSpec[];
  readonly threads: readonly { readonly instances: number; readonly flowops: readonly Flowop[] }[];
  readonly eventsPerSecond: number;
  readonly runSeconds: number | undefined;
  readonly quitMode: string;
}

/** A definition's attributes, by type. */
class Reader {
  constructor(
    readonly definition: Definition,
    private readonly scope: Scope,
    kind: string,
  ) {
    const known = ATTRIBUTES[kind].split(" ");
    const unknown = [...definition.attributes.keys()].find(
      (name) => !known.includes(name) && !name.startsWith("$"),
    );
    if (unknown !== undefined)
      this.refuse(
        `a ${kind} has no attribute ${quote(unknown)}.${didYouMean(unknown, known)} Remove it`,
      );
  }

  text(name: string): string | undefined {
    const value = this.definition.attributes.get(name);
    return value && this.scope.text(value);
  }

  number(name: string, initial: number): number {
    const value = this.definition.attributes.get(name);
    return value === undefined ? initial : Math.floor(this.scope.constant(value));
  }

  draw(name: string): Draw | undefined {
    const value = this.definition.attributes.get(name);
    return value && this.scope.draw(value);
  }

  flag(name: string): boolean {
    return this.scope.flag(this.definition.attributes.get(name));
  }

  refuse(cause: string): never {
    throw new InputError(`${this.definition.place}: ${cause}.`);
  }
}

function compileFileset(definition: Definition, scope: Scope): FilesetSpec {
  const reader = new Reader(definition, scope, "fileset");
  const leafDirectories = reader.number("leafdirs", 0);
  const entries =
    definition.type === "file" ? 1 : reader.number("entries", leafDirectories > 0 ? 0 : 1024);
  const isAllPresent = /^true$/i.test(reader.text("prealloc") ?? "");
  return {
    name: reader.text("name") as string,
    entries,
    leafDirectories,
    width: reader.number("dirwidth", 0) || Math.max(1, entries, leafDirectories),
    sizeBytes: reader.draw("size") ?? reader.draw("filesize") ?? ((): number => 1024),
    presentPercent: isAllPresent ? 100 : Math.min(100, reader.number("prealloc", 0)),
  };
}

class Compiler {
  readonly all: Flowop[] = [];
  private readonly composites: Map<string, Definition>;

  constructor(
    model: Model,
    scope: Scope,
    private readonly filesetNames: readonly string[],
  ) {
    this.composites = new Map(
      model.composites.map((one) => [new Reader(one, scope, "flowop").text("name") as string, one]),
    );
  }

  flowop(definition: Definition, scope: Scope, depth: number): Flowop {
    const reader: Reader = new Reader(definition, scope, "flowop");
    const composite = this.composites.get(definition.type);
    const type = composite ? "composite" : FLOWOP_TYPES.find((name) => name === definition.type);
    if (type === undefined)
      reader.refuse(
        `there is no flowop ${quote(definition.type)}.${didYouMean(definition.type, FLOWOP_TYPES)} Correct it`,
      );
    if (depth > MAX_COMPOSITE_DEPTH)
      reader.refuse(
        `composite flowops nest more than ${MAX_COMPOSITE_DEPTH} deep. Check that none calls itself`,
      );
    if (this.all.length > MAX_FLOWOPS)
      reader.refuse(
        `the model has over ${formatCount(MAX_FLOWOPS)} flowops. Use iters to repeat them`,
      );
    const fileset = reader.text("filesetname") ?? reader.text("filename");
    if (fileset !== undefined && !this.filesetNames.includes(fileset)) {
      reader.refuse(
        `there is no fileset ${quote(fileset)}.${didYouMean(fileset, this.filesetNames)} Define it`,
      );
    }
    const defaults = [...(composite?.attributes ?? [])].filter(
      ([, value]) => value.token.text !== "true",
    );
    const inner = new Scope(
      new Map([...defaults, ...definition.attributes].filter(([name]) => name.startsWith("$"))),
      scope,
    );
    const flags = ["random", "directio", "dsync", "opennext", "blocking", "noreadahead"].map(
      (name) => [name, reader.flag(name)],
    );
    const flowop: Flowop = {
      type,
      name: definition.attributes.get("name")?.token.text ?? definition.type,
      place: definition.place,
      children: composite?.children.map((child) => this.flowop(child, inner, depth + 1)) ?? [],
      fileset,
      target: reader.text("target"),
      fd: reader.number("fd", 0),
      sourceFd: reader.number("srcfd", 0),
      ioBytes: reader.draw("iosize") ?? ((): number => 0),
      iterations: reader.draw("iters") ?? ((): number => 1),
      value: (type === "print" ? undefined : reader.draw("value")) ?? ((): number => 0),
      fileIndex: reader.draw("indexed"),
      workingSetBytes: reader.number("workingset", 0),
      highWater: reader.number("highwater", 0),
      flags: Object.fromEntries(flags) as Flowop["flags"],
    };
    this.all.push(flowop);
    return flowop;
  }
}

export function compile(path: string, model: Model): Program {
  const scope = new Scope(model.variables);
  const filesets = model.filesets.map((definition) => compileFileset(definition, scope));
  const compiler = new Compiler(
    model,
    scope,
    filesets.map(({ name }) => name),
  );
  const threads = model.processes.flatMap((process) =>
    process.children.map((thread) => ({
      instances:
        new Reader(process, scope, "process").number("instances", 1) *
        new Reader(thread, scope, "thread").number("instances", 1),
      flowops: thread.children.map((definition) => compiler.flowop(definition, scope, 0)),
    })),
  );
  const names = compiler.all.map(({ name }) => name.toLowerCase());
  for (const { target, place, type } of compiler.all) {
    const needsTarget = type === "wakeup" || type === "sempost";
    if (target === undefined ? !needsTarget : names.includes(target)) continue;
    throw new InputError(
      `${place}: its target ${quote(target ?? "")} is no flowop's name.${didYouMean(target ?? "", names)} Correct it.`,
    );
  }

  const threadCount = threads.reduce(
    (sum, { instances, flowops }) => sum + (flowops.length > 0 ? instances : 0),
    0,
  );
  const fileCount = filesets.reduce(
    (sum, { entries, leafDirectories }) => sum + entries + leafDirectories,
    0,
  );
  if (threadCount === 0)
    throw new InputError(`${path}: it has no thread with a flowop. Define a process with one.`);
  if (threadCount > MAX_THREADS || fileCount > MAX_FILES) {
    throw new InputError(
      `${path}: it has ${formatCount(threadCount)} threads and ${formatCount(fileCount)} files; the limits are ` +
        `${formatCount(MAX_THREADS)} and ${formatCount(MAX_FILES)}. Lower them in the model, or with --var.`,
    );
  }
  return {
    filesets,
    threads,
    eventsPerSecond: model.eventRate === undefined ? 0 : scope.constant(model.eventRate),
    runSeconds: model.runSeconds && scope.constant(model.runSeconds),
    quitMode: model.quitMode,
  };
}
