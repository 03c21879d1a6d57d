import type { Random } from "../../sim/random";
import { FileCursor } from "./file-cursor";
import type { FittedJob } from "./fit-job";

/** Chooses which of a clone's files each request goes to. */
export class FileRota {
  readonly all: readonly FileCursor[];
  /** Those that this pass has opened and not finished. The rest wait their turn, from `unopened` on. */
  private open: FileCursor[] = [];
  private unopened = 0;
  private index = 0;
  private requestsLeft = 0;
  private last: FileCursor | undefined = undefined;

  constructor(
    private readonly job: FittedJob,
    private random: Random,
  ) {
    this.all = job.regions.map((region) => new FileCursor(job, region, random));
  }

  get isFinished(): boolean {
    return this.open.length === 0;
  }

  beginPass(random: Random): void {
    const last = this.last;
    this.random = random;
    for (const file of this.all) file.beginPass(random);
    this.open = this.all.slice(0, this.job.spec.openFiles || Infinity);
    this.unopened = this.open.length;
    // The turn goes on from where the last pass left it.
    this.index =
      this.open.length === this.all.length && last !== undefined ? this.all.indexOf(last) : -1;
    this.requestsLeft = 0;
  }

  /** Only while it is not finished. */
  next(): FileCursor {
    const { open } = this;
    if (open.length === 1) return (this.last = open[(this.index = 0)]);
    if (this.requestsLeft-- > 0) return open[this.index];
    const { fileService, requestsPerFile } = this.job.spec;
    const isInTurn = fileService === "roundrobin" || fileService === "sequential";
    this.index = isInTurn ? (this.index + 1) % open.length : this.random.below(open.length);
    this.requestsLeft = fileService === "sequential" ? Infinity : requestsPerFile - 1;
    return (this.last = open[this.index]);
  }

  /** The file that `next` last gave has no more room. */
  finishFile(): void {
    this.open.splice(this.index--, 1);
    if (this.unopened < this.all.length) this.open.push(this.all[this.unopened++]);
    this.requestsLeft = 0;
  }
}
