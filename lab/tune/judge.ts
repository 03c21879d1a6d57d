import type { Recording } from "../../host/traces/recording";
import { InputError } from "../../sim/errors";
import type { SettingsByName } from "../../sim/setting";
import type { DriveSize } from "./candidate-job";
import { grade, type Performance, type Weights } from "./grade";
import type { Sample } from "./samples";
import type { Pace } from "./stints";
import type { Gain, Graded } from "./types";
import type { Validator } from "./validator";

export interface JudgeSpec {
  readonly start: SettingsByName;
  /** The target first. */
  readonly samples: readonly Sample[];
  readonly weights: Weights;
  /** The share of the starting drive's throughput at which requests arrive. Without it they keep their own pace. */
  readonly load: number | undefined;
  readonly heldOutSize: DriveSize;
}

/** What the starting drive does with some excerpts, and so how fast they arrive at any other. */
interface Reference {
  readonly excerpts: readonly Recording[];
  readonly paces: readonly Pace[];
  readonly performances: readonly Performance[];
}

function sound<Result>(result: Result | string): Result {
  if (typeof result === "string") throw new InputError(result);
  return result;
}

/** Grades drives against the starting one. */
export class Judge {
  readonly weights: Weights;
  private readonly references = new Map<string, Promise<Reference>>();

  constructor(
    private readonly spec: JudgeSpec,
    private readonly validator: Validator,
  ) {
    this.weights = spec.weights;
  }

  /** A string says why there can be no such drive. */
  search(settings: SettingsByName): Promise<Graded | string> {
    return this.grade(settings, "searched", "least", this.spec.samples.length);
  }

  async searchTarget(settings: SettingsByName): Promise<Gain | undefined> {
    const graded = await this.grade(settings, "searched", "least", 1);
    return typeof graded === "string" ? undefined : graded.target;
  }

  /** On the parts that the search never saw. */
  async check(
    settings: SettingsByName,
    onShare?: (share: number) => void,
    size = this.spec.heldOutSize,
  ): Promise<Graded> {
    return sound(await this.grade(settings, "heldOut", size, this.spec.samples.length, onShare));
  }

  /** The target's held-out gain in latency without the load, if there is one. */
  async checkOwnPace(settings: SettingsByName): Promise<number | undefined> {
    const { start, samples, load, heldOutSize } = this.spec;
    if (load === undefined) return undefined;
    const stints = [{ excerpt: samples[0].heldOut, pace: "own" } as const];
    const [[before], [after]] = await Promise.all(
      [start, settings].map(async (drive) =>
        sound(await this.validator.measure(drive, stints, heldOutSize)),
      ),
    );
    return before / after;
  }

  private async grade(
    settings: SettingsByName,
    part: "searched" | "heldOut",
    size: DriveSize,
    workloads: number,
    onShare?: (share: number) => void,
  ): Promise<Graded | string> {
    const key = `${part} ${size}`;
    const pending = this.references.get(key) ?? this.measureReference(part, size);
    this.references.set(key, pending);
    const { excerpts, paces, performances } = await pending;
    const stints = excerpts
      .slice(0, workloads)
      .flatMap((excerpt, index) =>
        [paces[index], "closed" as const].map((pace) => ({ excerpt, pace })),
      );
    const figures = await this.validator.measure(settings, stints, size, onShare);
    if (typeof figures === "string") return figures;
    const names = this.spec.samples.slice(0, workloads).map(({ name }) => name);
    const own = names.map((_, index) => ({
      latencyUs: figures[2 * index],
      iops: figures[2 * index + 1],
    }));
    return grade(names, own, performances, this.weights);
  }

  private async measureReference(
    part: "searched" | "heldOut",
    size: DriveSize,
  ): Promise<Reference> {
    const { start, samples, load } = this.spec;
    const excerpts = samples.map((sample) => sample[part]);
    const measure = async (paceOf: (index: number) => Pace): Promise<number[]> =>
      sound(
        await this.validator.measure(
          start,
          excerpts.map((excerpt, index) => ({ excerpt, pace: paceOf(index) })),
          size,
        ),
      );
    const iops = await measure(() => "closed");
    const paces = iops.map((most): Pace => (load === undefined ? "own" : load * most));
    const latenciesUs = await measure((index) => paces[index]);
    return {
      excerpts,
      paces,
      performances: iops.map((_, index) => ({ latencyUs: latenciesUs[index], iops: iops[index] })),
    };
  }
}
