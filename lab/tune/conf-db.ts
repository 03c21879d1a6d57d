import { ClassicLevel } from "classic-level";
import { existsSync, readdirSync } from "node:fs";
import { InputError, printable, withFile } from "../../sim/errors";
import type { SettingsByName } from "../../sim/setting";
import { hashOf } from "../jobs/code-version";
import type { Sample } from "./samples";
import type { TuneAnswer } from "./types";

const FORMAT = 1;
const KIND = "nandlab confdb";
const LEVEL_FILE = /^(CURRENT|LOCK|LOG(\.old)?|MANIFEST-\d+|\d+\.(log|ldb|sst|dbtmp))$/;

export interface Tried {
  /** Of the searched parameters. */
  readonly settings: SettingsByName;
  readonly grade: number;
}

/** By the first part of a key. */
interface Records {
  meta: { readonly kind: string };
  /** The first workload of each stands for it. */
  category: Sample;
  /** By category, for each search that has ended. */
  tried: readonly Tried[];
  /** By the hash of all that was asked. */
  answer: TuneAnswer;
  /** By the hash of the code, the drive, the stint and the seed. A string says why the drive was refused. */
  result: number | string;
}

/** Categories, what was tried for them, and every simulation's result, as JSON in LevelDB. */
export class ConfDb {
  private constructor(
    private readonly level: ClassicLevel,
    private readonly path: string,
  ) {}

  static async open(path: string): Promise<ConfDb> {
    const names = existsSync(path) ? withFile(path, () => readdirSync(path)) : [];
    const foreign = new InputError(
      `${printable(path)}: it holds something other than a ConfDB. Name another directory with --db.`,
    );
    if (!names.includes("CURRENT") && !names.every((name) => LEVEL_FILE.test(name))) throw foreign;
    if (path === "") throw new InputError("--db needs a directory's name.");
    // Without its index, LevelDB would start afresh and delete the tables.
    const createIfMissing = !names.some((name) => /\.(ldb|log)$/.test(name));
    const db = new ConfDb(new ClassicLevel(path, { createIfMissing }), path);
    await db.blaming(() => db.level.open());
    try {
      const isEmpty = (await db.blaming(() => db.level.keys({ limit: 1 }).all())).length === 0;
      if (isEmpty) await db.put("meta", "", { kind: KIND });
      if ((await db.get("meta", ""))?.kind !== KIND) throw foreign;
      return db;
    } catch (error) {
      await db.close();
      throw error;
    }
  }

  get<Kind extends keyof Records>(kind: Kind, key: string): Promise<Records[Kind] | undefined> {
    return this.blaming(async () => {
      const text = await this.level.get(`${kind}/${key}`);
      return text === undefined ? undefined : (this.decode(text) as Records[Kind]);
    });
  }

  /** In the order of their keys. */
  list<Kind extends keyof Records>(kind: Kind, prefix = ""): Promise<Records[Kind][]> {
    const first = `${kind}/${prefix}`;
    return this.blaming(async () =>
      (await this.level.values({ gte: first, lt: `${first}~` }).all()).map(
        (text) => this.decode(text) as Records[Kind],
      ),
    );
  }

  put<Kind extends keyof Records>(kind: Kind, key: string, value: Records[Kind]): Promise<void> {
    const text = JSON.stringify({ format: FORMAT, sha256: hashOf(JSON.stringify(value)), value });
    return this.blaming(() => this.level.put(`${kind}/${key}`, text));
  }

  close(): Promise<void> {
    return this.level.close();
  }

  private decode(text: string): unknown {
    const { format, sha256, value } = JSON.parse(text) as Record<string, unknown>;
    if (typeof format === "number" && format > FORMAT)
      throw new InputError(
        `${printable(this.path)}: it has format ${format}, and this nandlab reads format ${FORMAT}. Upgrade nandlab.`,
      );
    if (sha256 !== hashOf(JSON.stringify(value ?? null))) throw new Error("a record is damaged");
    return value;
  }

  private async blaming<Result>(action: () => Promise<Result>): Promise<Result> {
    try {
      return await action();
    } catch (error) {
      if (error instanceof InputError) throw error;
      const { code, message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      throw new InputError(
        code === "LEVEL_LOCKED"
          ? `${printable(this.path)}: another nandlab is using it. Wait, or name another directory with --db.`
          : printable(
              `${this.path}: ConfDB cannot be used: ${message}. Name another directory with --db.`,
            ),
      );
    }
  }
}
