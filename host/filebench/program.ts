import { InputError, quote } from "../../sim/errors";
import { Random } from "../../sim/random";
import { didYouMean } from "../../sim/suggest";
import { formatCount } from "../../sim/units";
import type { Definition, Model } from "./parser";
import type { Draw } from "./random-variables";
import { literal, Scope } from "./scope";

const MAX_THREADS = 10_000;
const MAX_FILES = 10_000_000;
const MAX_FLOWOPS = 10_000;
const MAX_COMPOSITE_DEPTH = 16;
const MEAN_SAMPLES = 100;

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

/** By kind of definition: the attributes that are read, and those that cannot change what the drive sees. */
const ATTRIBUTES: Readonly<Record<string, string>> = {
  fileset:
    "name size filesize entries leafdirs dirwidth prealloc path readonly writeonly " +
    "paralloc reuse trusttree dirgamma",
  process: "name instances",
  thread: "name instances memsize useism",
  flowop:
    "name filesetname filename fd srcfd iosize iters value target random directio dsync opennext " +
    "workingset indexed blocking highwater noreadahead",
};
/** These could, and are not modelled. */
const PASSED_OVER: Readonly<Record<string, string>> = {
  fileset: "cached dirdepthrv filesizegamma",
  process: "nice",
  thread: "ioprio",
  flowop: "timeout",
};
/** What versions before 1.5 gave a fileset with no `entries`. */
const OLD_DEFAULT_ENTRIES = 1024;

export interface FilesetSpec {
  readonly name: string;
  readonly entries: number;
  readonly leafDirectories: number;
  readonly width: number;
  readonly sizeBytes: Draw;
  /** What is left of each file's size after scaling. */
  readonly sizeShare: number;
  readonly presentPercent: number;
  readonly access: "readonly" | "writeonly" | undefined;
}

export interface Flowop {
  readonly type: (typeof FLOWOP_TYPES)[number] | "composite";
  readonly name: string;
  /** In lower case: its name, alone and after those of the composite flowops around it. */
  readonly targetNames: readonly string[];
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
  readonly workingSetBytes: Draw;
  readonly highWater: number;
  readonly flags: Readonly<
    Record<"random" | "directio" | "dsync" | "opennext" | "blocking" | "noreadahead", boolean>
  >;
}

export interface ThreadSpec {
  /** Its place among the model's definitions of processes, and how many of that process run. */
  readonly process: number;
  readonly processInstances: number;
  /** In all of them together. */
  readonly instances: number;
  /** 0 if it allocates what it needs. */
  readonly memoryBytes: number;
  readonly flowops: readonly Flowop[];
}

/** A model with its variables resolved and its composite flowops filled in. */
export interface Program {
  readonly filesets: readonly FilesetSpec[];
  readonly threads: readonly ThreadSpec[];
  readonly eventsPerSecond: number;
  readonly runSeconds: number | undefined;
  readonly quitMode: string;
  readonly notices: readonly string[];
}

/** A definition's attributes, by type. */
class Reader {
  constructor(
    readonly definition: Definition,
    private readonly scope: Scope,
    kind: string,
  ) {
    const passedOver = PASSED_OVER[kind].split(" ");
    const known = [...ATTRIBUTES[kind].split(" "), ...passedOver];
    for (const name of passedOver) {
      const value = definition.attributes.get(name);
      if (value !== undefined && !scope.isOff(value))
        this.note(`passed over ${name}, which is not modelled.`);
    }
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

  /** 0 for anything else, where the number only serves a notice. */
  numberIfFixed(name: string): number {
    const value = this.definition.attributes.get(name);
    return (value && literal(this.scope.textIfSet(value) ?? "")) ?? 0;
  }

  exactDraw(name: string): Draw | undefined {
    const value = this.definition.attributes.get(name);
    return value && this.scope.draw(value);
  }

  draw(name: string): Draw | undefined {
    const draw = this.exactDraw(name);
    return draw && ((random): number => Math.floor(draw(random)));
  }

  /** Of a number that may be random. */
  mean(name: string): number {
    const [draw, random] = [this.draw(name), new Random(0, name)];
    let sum = 0;
    for (let sample = 0; sample < MEAN_SAMPLES; sample++) sum += draw?.(random) ?? 0;
    return Math.round(sum / MEAN_SAMPLES);
  }

  note(text: string): void {
    this.scope.notices.add(`${this.definition.place}: ${text}`);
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
  const isFile = definition.type === "file";
  const entries = isFile
    ? 1
    : reader.number("entries", leafDirectories > 0 ? 0 : OLD_DEFAULT_ENTRIES);
  if (!isFile && leafDirectories === 0 && !definition.attributes.has("entries"))
    reader.note(`it is given ${formatCount(entries)} entries, where Filebench would make none.`);
  const path = definition.attributes.get("path");
  const isDevice =
    isFile && path !== undefined && /^\/dev(?!\/shm)(\/|$)/.test(scope.textIfSet(path) ?? "");
  if (isDevice) reader.note("Filebench would use a raw device. Here it is a file of that size.");
  const isAllPresent = isDevice || /^true$/i.test(reader.text("prealloc") ?? "");
  return {
    name: reader.text("name") as string,
    entries,
    leafDirectories,
    width: reader.mean("dirwidth") || Math.max(1, entries, leafDirectories),
    sizeBytes: reader.draw("size") ?? reader.draw("filesize") ?? ((): number => 1024),
    sizeShare: 1,
    access: (["readonly", "writeonly"] as const).find((name) => reader.flag(name)),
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

  flowop(definition: Definition, scope: Scope, callers: readonly string[]): Flowop {
    const reader: Reader = new Reader(definition, scope, "flowop");
    const composite = this.composites.get(definition.type);
    const type = composite ? "composite" : FLOWOP_TYPES.find((name) => name === definition.type);
    if (type === undefined)
      reader.refuse(
        `there is no flowop ${quote(definition.type)}.${didYouMean(definition.type, FLOWOP_TYPES)} Correct it`,
      );
    if (callers.length > MAX_COMPOSITE_DEPTH)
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
      scope.notices,
      scope,
    );
    const flags = ["random", "directio", "dsync", "opennext", "blocking", "noreadahead"].map(
      (name) => [name, reader.flag(name)],
    );
    const name = definition.attributes.get("name")?.token.text ?? definition.type;
    const path = [...callers, name.toLowerCase()];
    const flowop: Flowop = {
      type,
      name,
      targetNames: [...new Set([name.toLowerCase(), path.join(".")])],
      place: definition.place,
      children: composite?.children.map((child) => this.flowop(child, inner, path)) ?? [],
      fileset,
      target: reader.text("target"),
      fd: reader.number("fd", 0),
      sourceFd: reader.number("srcfd", 0),
      ioBytes: reader.draw("iosize") ?? ((): number => 0),
      iterations: reader.draw("iters") ?? ((): number => 1),
      value: (type === "print" ? undefined : reader.draw("value")) ?? ((): number => 0),
      fileIndex: reader.exactDraw("indexed"),
      workingSetBytes: reader.draw("workingset") ?? ((): number => 0),
      highWater: reader.number("highwater", 1),
      flags: Object.fromEntries(flags) as Flowop["flags"],
    };
    this.all.push(flowop);
    return flowop;
  }
}

export function compile(path: string, model: Model): Program {
  const scope = new Scope(model.variables, new Set(model.notices));
  const filesets = model.filesets.map((definition) => compileFileset(definition, scope));
  const compiler = new Compiler(
    model,
    scope,
    filesets.map(({ name }) => name),
  );
  const threads = model.processes.flatMap((definition, process) => {
    const processInstances = new Reader(definition, scope, "process").number("instances", 1);
    return definition.children.map((thread) => ({
      process,
      processInstances,
      instances: processInstances * new Reader(thread, scope, "thread").number("instances", 1),
      memoryBytes: new Reader(thread, scope, "thread").numberIfFixed("memsize"),
      flowops: thread.children.map((child) => compiler.flowop(child, scope, [])),
    }));
  });
  const names = compiler.all.flatMap(({ targetNames }) => targetNames);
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
  const eventsPerSecond = model.eventRate === undefined ? 0 : scope.constant(model.eventRate);
  const runSeconds = model.runSeconds && scope.constant(model.runSeconds);
  const { quitMode } = model;
  return { filesets, threads, eventsPerSecond, runSeconds, quitMode, notices: [...scope.notices] };
}
