// A job's inputs, as they travel: by the hashes of their contents.
import type { Redis } from "ioredis";
import { existsSync, statSync } from "node:fs";
import { appendFile, mkdir, open } from "node:fs/promises";
import { basename, join } from "node:path";
import { boardProfiles } from "../../boards/profiles";
import { firmwarePresets } from "../../firmware/presets";
import { builtInWorkloads } from "../../host/catalog/built-in";
import { isPartOfMore } from "../../host/catalog/workload-files";
import { listFiles } from "../../host/content/file-tree";
import { FOREIGN_MARK } from "../../host/fio/job-file";
import { CODE_FILE } from "../../rig/plugins/user-code";
import { InputError, printable, withFile } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { MiB } from "../../sim/units";
import { hashOf } from "./code-version";
import type { Job } from "./job";

const PIECE_BYTES = 4 * MiB;
const BLOB_PREFIX = "nandlab:blob:";
/** For inputs and replies that nobody has come for. */
export const KEEP_SECONDS = 24 * 3600;

/** Options that can name a file, with the built-in names that they take too. */
const INPUTS = {
  board: boardProfiles,
  firmware: firmwarePresets,
  content: {},
  model: {},
  allocatorModel: {},
};
/** The other options that a worker heeds. None reaches its files or its network. */
const PLAIN =
  "set capacity seed depth duration warmup fill peers columns var runtime precondition verify powerCuts breakdown assert protect".split(
    " ",
  );

/** A built-in name; or a file's pieces, or those of each file of a directory. */
type Input = string | Parcel;
interface Parcel {
  /** As the user gave it. */
  readonly path: string;
  readonly name: string;
  readonly isDirectory: boolean;
  /** The hash of the JSON of each file's pieces' hashes. */
  readonly listing: string;
}

export interface PackedJob {
  readonly name: string;
  readonly workloads: readonly Input[];
  readonly inputs: Readonly<Record<string, Input>>;
  readonly plain: Readonly<Record<string, unknown>>;
  /** The hash of its JSON. */
  readonly extra: string;
}

function only(options: object, keys: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(options).filter(([key, value]) => keys.includes(key) && value !== undefined),
  );
}

const NO_CODE =
  "jobs for other machines carry no code. Use a preset or a settings file, or leave --redis out.";

/** Sends each input once. */
export class Packer {
  private readonly parcels = new Map<string, Promise<Parcel>>();
  private readonly keys = new Set<string>();
  private renewedMs = performance.now();

  constructor(private readonly redis: Redis) {}

  /** A search can outlast its inputs, and a worker that joins late needs them. */
  async keepInputs(): Promise<void> {
    if (performance.now() - this.renewedMs < (1000 * KEEP_SECONDS) / 24) return;
    this.renewedMs = performance.now();
    for (const key of this.keys) await this.redis.expire(key, KEEP_SECONDS);
  }

  async pack({ name, workloads, options, extra }: Job): Promise<PackedJob> {
    const { firmware, image, mqtt } = options;
    if (typeof firmware === "object" || CODE_FILE.test(firmware ?? ""))
      throw new InputError(NO_CODE);
    if ((image ?? mqtt) !== undefined)
      throw new InputError(
        `--${image === undefined ? "mqtt" : "image"} works on this machine only. Leave it or --redis out.`,
      );
    const inputs: Record<string, Input> = {};
    for (const [key, path] of Object.entries(only(options, Object.keys(INPUTS))))
      inputs[key] = await this.packInput(path as string, INPUTS[key as keyof typeof INPUTS]);
    return {
      name,
      workloads: await Promise.all(workloads.map((path) => this.packInput(path, builtInWorkloads))),
      inputs,
      plain: only(options, PLAIN),
      extra: await this.send(JSON.stringify({ extra })),
    };
  }

  private async packInput(path: string, builtIn: object): Promise<Input> {
    if (!Object.hasOwn(builtIn, path) && isPartOfMore(path))
      throw new InputError(
        `${printable(path)}: other machines take a trace as one file. Unpack it, or join a set with blkparse -d.`,
      );
    if (Object.hasOwn(builtIn, path) || !existsSync(path)) return checkBuiltIn(path, builtIn);
    const parcel = this.parcels.get(path) ?? this.packPath(path);
    this.parcels.set(path, parcel);
    return parcel;
  }

  private async packPath(path: string): Promise<Parcel> {
    const isDirectory = statSync(path).isDirectory();
    const files: string[][] = [];
    const buffer = Buffer.allocUnsafe(PIECE_BYTES);
    for (const one of isDirectory ? listFiles(path).files.map((file) => file.path) : [path]) {
      const handle = await open(one).catch((error: unknown) =>
        withFile(one.toString(), () => {
          throw error;
        }),
      );
      const pieces = [];
      try {
        for (let bytes; (bytes = (await handle.read(buffer)).bytesRead) > 0;)
          pieces.push(await this.send(buffer.subarray(0, bytes)));
      } finally {
        await handle.close();
      }
      files.push(pieces);
    }
    return {
      path,
      name: basename(path),
      isDirectory,
      listing: await this.send(JSON.stringify(files)),
    };
  }

  private async send(data: string | Buffer): Promise<string> {
    const hash = hashOf(data);
    const key = BLOB_PREFIX + hash;
    this.keys.add(key);
    if ((await this.redis.expire(key, KEEP_SECONDS)) === 0)
      await this.redis.set(key, data, "EX", KEEP_SECONDS);
    return hash;
  }
}

function checkBuiltIn(name: string, builtIn: object): string {
  if (Object.hasOwn(builtIn, name.toLowerCase())) return name.toLowerCase();
  throw new InputError(
    `${printable(name)}: no such file, directory or built-in name.${didYouMean(name, Object.keys(builtIn))}`,
  );
}

/** Lays jobs' inputs out in a directory of the worker's. It takes nothing in a job on trust. */
export class Unpacker {
  private readonly paths = new Map<string, Promise<string>>();
  private made = 0;

  constructor(
    private readonly redis: Redis,
    private readonly directory: string,
  ) {}

  /** `originals` has the user's path for each of ours. */
  async unpack(packed: PackedJob): Promise<{ job: Job; originals: Map<string, string> }> {
    const originals = new Map<string, string>();
    const unpackInput = async (input: Input, builtIn: object): Promise<string> => {
      if (typeof input === "string") return checkBuiltIn(input, builtIn);
      const key = JSON.stringify(input);
      const pending = this.paths.get(key) ?? this.layOut(input);
      this.paths.set(key, pending);
      pending.catch(() => this.paths.delete(key));
      originals.set(await pending, input.path);
      return pending;
    };
    const options = only(packed.plain, PLAIN);
    for (const [key, input] of Object.entries(only(packed.inputs, Object.keys(INPUTS))))
      options[key] = await unpackInput(input as Input, INPUTS[key as keyof typeof INPUTS]);
    if (CODE_FILE.test(String(options.firmware))) throw new InputError(NO_CODE);
    const workloads = await Promise.all(
      packed.workloads.map((input) => unpackInput(input, builtInWorkloads)),
    );
    const { extra } = JSON.parse((await this.fetch(packed.extra)).toString()) as Pick<Job, "extra">;
    return { job: { name: packed.name, workloads, options, extra }, originals };
  }

  private async layOut({ name, isDirectory, listing }: Parcel): Promise<string> {
    const files = JSON.parse((await this.fetch(listing)).toString()) as string[][];
    const folder = join(this.directory, `${this.made++}.in`);
    const path = join(folder, /^\.{0,2}$/.test(basename(name)) ? "content" : basename(name));
    await mkdir(isDirectory ? path : folder, { recursive: true });
    await appendFile(join(folder, FOREIGN_MARK), "");
    for (const [index, pieces] of files.entries()) {
      // Only the order of a directory's files matters.
      const file = isDirectory ? join(path, String(index).padStart(9, "0")) : path;
      await appendFile(file, "");
      for (const hash of pieces) await appendFile(file, await this.fetch(hash));
    }
    return path;
  }

  private async fetch(hash: string): Promise<Buffer> {
    const data = await this.redis.getBuffer(BLOB_PREFIX + hash);
    if (data !== null && hashOf(data) === hash) return data;
    throw new InputError(
      "Redis has lost one of the inputs. Give it more memory, and run this again.",
    );
  }
}
