// Fits a board in stages: to reads alone, to writes alone, to reads beside writes, and then to all at once.
import {
  leastSquares,
  type Residuals,
  robustCost,
  standardErrors,
  type Unknown,
} from "../../ml/least-squares";
import type { Settings } from "../../rig/schema";
import { type Case, type Kind, spreadOver } from "./cases";
import {
  type Changes,
  firstGuesses,
  isSteady,
  limitsToTry,
  type Parameter,
  PARAMETERS,
  readGuesses,
  SHAPES,
  SUSPEND_STYLES,
  writeGuesses,
} from "./parameters";
import type { Trials } from "./trials";

/** A choice must lower the cost by this much, and by this share, to count as shown by the results. */
const LEAST_GAIN = 1;
const LEAST_GAIN_SHARE = 0.05;
/** A value is determined if its standard error is a smaller factor than this. */
const MOST_DOUBT = 1.4;
const USUAL_NUDGE = 1.08;
const USUAL_DOUBT = 2.5;
const MOST_SHAPES = 3;
const CASES_FOR_SHAPES = 5;

const SPARE_KEYS = /overprovisioning|flash.programTime/;
const READ_TIMES = /Read|readTime|ecc\.latency|softwareTime/;
const READ_KEYS = /Read|readTime|ecc\.|Bandwidth|softwareTime|commandSlots|commandRate|Ahead/;
const WRITE_KEYS = /rogramTime|controller\.|cycles\.|buffer\.|overprovisioning/;
const QUICKER_IF_LARGER = /Bandwidth|Slots|Rate|size|InRow|Ahead/;
const SUSPEND_KEYS = /suspend|resume|safePoint|maxReadsInRow/;

export interface Fit {
  readonly board: Settings;
  readonly determined: ReadonlySet<string>;
}

interface Candidate {
  readonly board: Settings;
  readonly cost: number;
}

interface Problem {
  readonly unknowns: readonly (Unknown & Pick<Parameter, "key">)[];
  readonly residualsAt: Residuals;
  readonly boardAt: (values: readonly number[]) => Settings;
}

function isClearlyBetter(cost: number, than: number): boolean {
  return cost < than - Math.max(LEAST_GAIN, LEAST_GAIN_SHARE * than);
}

/** A trial under GC takes twenty times as long, so only a few are used, and only if there are no others. */
function quickestOf(cases: readonly Case[]): Case[] {
  const others = cases.filter((one) => !isSteady(one));
  return others.length > 0 ? others : spreadOver(cases, 2);
}

function cheapest(candidates: readonly Candidate[]): Candidate {
  return candidates.reduce((least, one) => (one.cost < least.cost ? one : least));
}

/** A few impossibly quick dies behind a slow controller can mimic many real ones, so that costs extra. */
function oddnessOf(board: Settings): number {
  return (board["ecc.latency"] / board["flash.readTime"]) ** 2;
}

function rounded({ min, max, unit = 1, key }: Parameter, value: number): number {
  const near = Number(Math.min(max, Math.max(min, value)).toPrecision(3));
  return key === "flash.overprovisioning" ? near : unit * Math.round(near / unit);
}

export class Fitter {
  private board: Settings;
  private readonly determined = new Set<string>();
  private readonly metLimits = new Map<string, Changes>();

  constructor(
    private readonly trials: Trials,
    private readonly cases: readonly Case[],
    private readonly start: Settings,
    private readonly given: ReadonlySet<string>,
  ) {
    this.board = start;
  }

  async fit(onShare: (share: number) => void): Promise<Fit> {
    const ofKind = (kind: Kind): Case[] =>
      quickestOf(this.cases.filter((one) => one.kind === kind));
    const stages: [share: number, run: () => Promise<void>][] = [
      [0.15, () => this.fitShape(ofKind("reads"))],
      [0.3, () => this.fitReads(ofKind("reads"))],
      [0.35, () => this.fitWrites(ofKind("writes"))],
      [0.45, () => this.fitSpare()],
      [0.6, () => this.fitSuspending(ofKind("mixed"))],
      [0.8, () => this.fitAll()],
      [0.9, () => this.fitSpare()],
      [1, () => this.markDetermined()],
    ];
    const guesses = firstGuesses(this.cases, this.start);
    this.board = this.changed(this.start, guesses);
    for (const key of ["host.coreTime", "link.type"]) if (key in guesses) this.determined.add(key);
    for (const [share, run] of stages) {
      await run();
      onShare(share);
    }
    return { board: this.board, determined: this.determined };
  }

  private async fitShape(reads: readonly Case[]): Promise<void> {
    if (!this.cases.some(({ kind }) => kind !== "writes")) return;
    const timed = (shape: Changes): Settings[] => {
      const board = this.changed(this.board, shape);
      const guesses = readGuesses(this.cases, board);
      return guesses === undefined ? [] : [this.changed(board, guesses)];
    };
    const boards = [
      ...new Map([{}, ...SHAPES].flatMap(timed).map((one) => [JSON.stringify(one), one])).values(),
    ];
    if (reads.length < 2) return void (this.board = boards[0] ?? this.board);
    const cases = spreadOver(reads, CASES_FOR_SHAPES);
    const rateLimit =
      limitsToTry(reads, this.board).find((one) => "controller.commandRate" in one) ?? {};
    const judged = async (board: Settings): Promise<Candidate> => ({
      board,
      cost: (await this.costOf(cases, board)) + oddnessOf(board),
    });
    // Many dies behind a busy controller can give the same IOPS as a few, but not the same tail.
    const screened = await Promise.all(
      boards.map(async (board) =>
        cheapest(await Promise.all([board, this.changed(board, rateLimit)].map(judged))),
      ),
    );
    const likeliest = screened.toSorted((a, b) => a.cost - b.cost).slice(0, MOST_SHAPES);
    const candidates = await Promise.all(
      screened
        .filter((one, index) => index === 0 || likeliest.includes(one))
        .map(async ({ board }) => judged((await this.refine(cases, board, READ_TIMES, 2)).board)),
    );
    const chosen = this.choose(candidates, ["flash.chips"]);
    if (chosen !== undefined)
      this.board = { ...chosen, "controller.commandRate": this.start["controller.commandRate"] };
  }

  private async fitReads(reads: readonly Case[]): Promise<void> {
    if (reads.length === 0) return;
    await this.tryLimits(reads, READ_TIMES);
    this.board = (await this.refine(reads, this.board, READ_KEYS, 4)).board;
  }

  private async fitWrites(writes: readonly Case[]): Promise<void> {
    if (this.cases.every(({ kind }) => kind === "reads")) return;
    const delayOf = (board: Settings): number =>
      board["controller.latency"] + board["controller.jitter"];
    const readDelayNs = delayOf(this.board) + this.board["ecc.latency"];
    this.board = this.changed(this.board, writeGuesses(this.cases, this.board));
    if (writes.length === 0) return;
    if (
      writes.some(({ jobs }) => jobs.some(({ options }) => /^(f(data)?)?sync\b/m.test(options)))
    ) {
      const boards = [false, true].map((has) =>
        this.changed(this.board, { "power.capacitor": has }),
      );
      const candidates = boards.map(async (board) => ({
        board,
        cost: await this.costOf(writes, board),
      }));
      this.board = this.choose(await Promise.all(candidates), ["power.capacitor"]) ?? this.board;
    }
    this.board = (await this.refine(writes, this.board, WRITE_KEYS, 2)).board;
    await this.tryLimits(writes, WRITE_KEYS);
    const { board } = await this.refine(writes, this.board, WRITE_KEYS, 3);
    // Reads keep the delay that they were found to have.
    this.board = this.changed(board, { "ecc.latency": readDelayNs - delayOf(board) });
  }

  private async fitSuspending(mixed: readonly Case[]): Promise<void> {
    if (mixed.length === 0) return;
    const boards = [this.board, ...SUSPEND_STYLES.map((style) => this.changed(this.board, style))];
    const costs = await Promise.all(boards.map((board) => this.costOf(mixed, board)));
    const likeliest = boards.toSorted(
      (a, b) => costs[boards.indexOf(a)] - costs[boards.indexOf(b)],
    );
    const candidates = await Promise.all(
      likeliest.slice(0, 2).map((board) => this.refine(mixed, board, SUSPEND_KEYS, 3)),
    );
    const { board, cost } = cheapest(candidates);
    this.board = board;
    const key = "scheduler.suspendPrograms";
    const otherCosts = costs.filter((_, index) => boards[index][key] !== this.board[key]);
    if (isClearlyBetter(cost, Math.min(...otherCosts))) this.determined.add(key);
  }

  private async fitSpare(): Promise<void> {
    if (!this.cases.some(isSteady)) return;
    await this.trials.allowForSize(this.cases, this.board);
    const writing = this.cases.filter(({ kind }) => kind !== "reads");
    this.board = (await this.refine(writing, this.board, SPARE_KEYS, 3)).board;
  }

  private async fitAll(): Promise<void> {
    this.board = (await this.refine(this.withoutGc(), this.board, /./, 5)).board;
    await this.dropUnmetLimits();
  }

  /** All the cases, unless other writes can stand in for those under GC. */
  private withoutGc(): readonly Case[] {
    const others = this.cases.filter((one) => !isSteady(one));
    return others.some(({ kind }) => kind !== "reads") ? others : this.cases;
  }

  private async markDetermined(): Promise<void> {
    const isHeldUpSooner = ["link.type", "link.laneBandwidth", "controller.commandRate"].some(
      (key) => this.determined.has(key),
    );
    if (isHeldUpSooner) this.determined.delete("flash.chips");
    const cases = this.withoutGc();
    await this.markAmong(cases, /./);
    if (cases.length < this.cases.length) await this.markAmong(this.cases, SPARE_KEYS);
  }

  private async markAmong(cases: readonly Case[], keys: RegExp): Promise<void> {
    const { unknowns, residualsAt } = this.problemOf(cases, this.board, keys);
    // Each is made quicker, as a part that holds nothing up could be any quicker than it is.
    const steps = unknowns.map((one) => ({
      ...one,
      step: Math.log(MOST_DOUBT) * (QUICKER_IF_LARGER.test(one.key) ? 1 : -1),
    }));
    const errors = await standardErrors(residualsAt, steps);
    for (const [index, { key, prior, priorSpread, min, max }] of unknowns.entries())
      if (
        prior > min &&
        prior < max &&
        errors[index] < Math.min(Math.log(MOST_DOUBT), priorSpread / 2)
      )
        this.determined.add(key);
  }

  /** The board without a further limit gets as many rounds, or any limit would seem to gain. */
  private async tryLimits(cases: readonly Case[], keys: RegExp): Promise<void> {
    this.board = (await this.refine(cases, this.board, keys, 1)).board;
    for (let left = limitsToTry(cases, this.board); left.length > 0;) {
      const boards = [{}, ...left].map((limit) => this.changed(this.board, limit));
      const [plain, ...tried] = await Promise.all(
        boards.map((board) => this.refine(cases, board, keys, 1)),
      );
      const next = cheapest(tried);
      this.board = plain.board;
      if (!isClearlyBetter(next.cost, plain.cost)) return;
      const limit = left[tried.indexOf(next)];
      const [key] = Object.keys(limit);
      this.metLimits.set(key, limit);
      left = left.filter((other) => !(key in other));
      this.board = next.board;
    }
  }

  /** One that the fit has pushed out of the results' reach would only hold back loads that nobody measured. */
  private async dropUnmetLimits(): Promise<void> {
    for (const [key, limit] of this.metLimits) {
      const before = Object.keys(limit).map((name) => [name, this.start[name as keyof Settings]]);
      const lifted = { ...this.board, ...Object.fromEntries(before) };
      const [cost, liftedCost] = await Promise.all(
        [this.board, lifted].map((one) => this.costOf(this.cases, one)),
      );
      if (cost < liftedCost - LEAST_GAIN) {
        this.determined.add(key);
      } else {
        this.board = lifted;
        this.metLimits.delete(key);
      }
    }
  }

  /** The first, unless another is clearly better. `keys` are determined if the chosen one is clearly the best. */
  private choose(candidates: readonly Candidate[], keys: readonly string[]): Settings | undefined {
    const chosen = candidates.reduce<Candidate | undefined>(
      (best, one) => (best === undefined || isClearlyBetter(one.cost, best.cost) ? one : best),
      undefined,
    );
    const others = candidates.filter((one) => one !== chosen);
    if (
      chosen !== undefined &&
      others.length > 0 &&
      others.every(({ cost }) => isClearlyBetter(chosen.cost, cost))
    )
      for (const key of keys) this.determined.add(key);
    return chosen?.board;
  }

  private changed(board: Settings, changes: Changes): Settings {
    const rows = Object.entries(changes)
      .filter(([key]) => !this.given.has(key))
      .map(([key, value]) => {
        const parameter = PARAMETERS.find((one) => one.key === key);
        return [key, parameter && typeof value === "number" ? rounded(parameter, value) : value];
      });
    return { ...board, ...Object.fromEntries(rows) };
  }

  private async costOf(cases: readonly Case[], board: Settings): Promise<number> {
    return robustCost(await this.trials.residuals(cases, board));
  }

  private isFree(
    { key, isOptional, affects }: Parameter,
    cases: readonly Case[],
    board: Settings,
  ): boolean {
    const value = board[key];
    const isOff =
      SUSPEND_KEYS.test(key) &&
      key !== "scheduler.maxReadsInRow" &&
      !board["scheduler.suspendPrograms"];
    // Without a job that bypasses the kernel, its time cannot be told from the controller's.
    const isHidden =
      key === "host.softwareTime" && cases.every(({ jobs }) => jobs.every((job) => job.usesKernel));
    return (
      typeof value === "number" &&
      value > 0 &&
      !this.given.has(key) &&
      !isOff &&
      !isHidden &&
      (isOptional !== true || this.metLimits.has(key)) &&
      cases.some(affects)
    );
  }

  /** In logarithms, as every parameter is positive and is known to within a factor. */
  private problemOf(cases: readonly Case[], from: Settings, keys: RegExp): Problem {
    const free = PARAMETERS.filter((one) => keys.test(one.key) && this.isFree(one, cases, from));
    const boardAt = (values: readonly number[]): Settings =>
      this.changed(
        from,
        Object.fromEntries(free.map(({ key }, index) => [key, Math.exp(values[index])])),
      );
    const unknowns = free.map((one) => ({
      key: one.key,
      min: Math.log(one.min),
      max: Math.log(one.max),
      step: Math.log(one.nudge ?? USUAL_NUDGE),
      prior: Math.log(rounded(one, from[one.key] as number)),
      priorSpread: Math.log(one.doubt ?? USUAL_DOUBT),
    }));
    return {
      unknowns,
      boardAt,
      residualsAt: (values) => this.trials.residuals(cases, boardAt(values)),
    };
  }

  private async refine(
    cases: readonly Case[],
    from: Settings,
    keys: RegExp,
    rounds: number,
  ): Promise<Candidate> {
    const { unknowns, boardAt, residualsAt } = this.problemOf(cases, from, keys);
    const board = boardAt(await leastSquares(residualsAt, unknowns, rounds));
    return { board, cost: await this.costOf(cases, board) };
  }
}
