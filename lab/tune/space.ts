import { formatSettings, isOwnSetting, schemas, type Settings } from "../../rig/schema";
import { isBoardDefault } from "../../rig/settings/configure";
import { InputError } from "../../sim/errors";
import type { Random } from "../../sim/random";
import type { SettingsByName } from "../../sim/setting";
import { formatBytes } from "../../sim/units";
import type { Limits } from "./limits";
import { formatValue, type Parameter } from "./parameters";

/** A drive, as an index into each parameter's values. */
export type Point = readonly number[];

/** Parameters that one limit ties together. */
const LAYOUT = /^flash\.(channels|chips|dies|planes|pages|pageSize|overprovisioning)$/;
const DRAM = /^(dram\.dataSize|map\.cacheSize|chunk\.size|compression\.codec)$/;
const MOST_DRAWS = 2000;

/** The drives that can be tried. */
export class Space {
  readonly start: Point;
  /** Those with more than one value. */
  readonly axes: readonly number[];
  /** Those of them that change the cost. */
  readonly pricedAxes: readonly number[];

  constructor(
    readonly parameters: readonly Parameter[],
    private readonly startSettings: Settings,
    readonly limits: Limits,
    private readonly mostCost = limits.mostCost,
  ) {
    this.start = parameters.map(({ name, values }) => values.indexOf(startSettings[name]));
    this.axes = [...parameters.keys()].filter((axis) => parameters[axis].values.length > 1);
    this.pricedAxes = this.axes.filter((axis) =>
      parameters[axis].values.some((_, index) => this.costAt(this.start.with(axis, index)) !== 1),
    );
  }

  allows(point: Point): boolean {
    const drive = this.driveAt(point);
    return this.fits(drive) && this.limits.costOf(drive) <= this.mostCost;
  }

  atMostCost(cost: number): Space {
    return new Space(this.parameters, this.startSettings, this.limits, cost);
  }

  /** As a multiple of the starting drive's. */
  costAt(point: Point): number {
    return this.limits.costOf(this.driveAt(point));
  }

  /** The start, or the nearest drive to it that keeps to the limits. Throws if none does. */
  nearestAllowed(): Point {
    const { limits } = this;
    const laidOut = this.nearest(this.start, LAYOUT, (drive) => limits.allowsLayout(drive));
    if (laidOut === undefined) throw new InputError(limits.describeLayout());
    const point = this.nearest(laidOut, DRAM, (drive) => limits.allowsDram(drive));
    if (point !== undefined) return this.cheapened(point);
    throw new InputError(
      `--max-dram: no buffer and map within the search's ranges fit in ${formatBytes(limits.mostDramBytes)}. Raise it.`,
    );
  }

  /** All of the board's and the firmware's settings. */
  settingsAt(point: Point): SettingsByName {
    const drive = this.driveAt(point);
    const sized = {
      ...this.startSettings,
      ...drive,
      capacity: this.limits.capacityBytes,
      "flash.blocks": this.limits.blocksOf(drive),
    };
    return Object.fromEntries(
      Object.entries(formatSettings(sized)).filter(
        ([key]) => key in schemas.board || isBoardDefault(key) || isOwnSetting(key),
      ),
    );
  }

  /** Only the parameters. */
  textsAt(point: Point): SettingsByName {
    return Object.fromEntries(
      this.parameters.map(({ name, values }, axis) => [
        name,
        formatValue(name, values[point[axis]]),
      ]),
    );
  }

  /** A value that this space lacks becomes the start's. */
  pointOf(texts: SettingsByName): Point {
    return this.parameters.map(({ name, values }, axis) => {
      const index = values.findIndex((value) => formatValue(name, value) === texts[name]);
      return index < 0 ? this.start[axis] : index;
    });
  }

  /** By parameter: its place in its range from 0 to 1, or one number for each category. */
  encode(point: Point): number[][] {
    return this.parameters.map(({ kind, values }, axis) =>
      kind === "categorical"
        ? values.map((_, index) => Number(index === point[axis]))
        : [point[axis] / Math.max(1, values.length - 1)],
    );
  }

  /** Manhattan, in steps. */
  distance(a: Point, b: Point): number {
    let steps = 0;
    for (let axis = 0; axis < a.length; axis++)
      if (a[axis] !== b[axis])
        steps += this.parameters[axis].kind === "categorical" ? 1 : Math.abs(a[axis] - b[axis]);
    return steps;
  }

  /** One step along one of the axes. Where that breaks a limit, another parameter gives way. */
  neighbours(point: Point, axes: readonly number[]): Point[] {
    return axes.flatMap((axis) => {
      const { kind, values } = this.parameters[axis];
      return [...values.keys()]
        .filter(
          (index) =>
            index !== point[axis] &&
            (kind === "categorical" || Math.abs(index - point[axis]) === 1),
        )
        .flatMap((index) => this.moved(point, axis, index));
    });
  }

  /** The point with that value, or else the ways in which changing one other parameter allows it. */
  moved(point: Point, axis: number, index: number): Point[] {
    const wanted = point.with(axis, index);
    if (this.allows(wanted)) return [wanted];
    const group = LAYOUT.test(this.parameters[axis].name) ? LAYOUT : DRAM;
    // Where only the cost is in the way, any part may pay.
    const others = this.fits(this.driveAt(wanted)) ? this.pricedAxes : this.axesOf(group);
    return others.flatMap((other) =>
      other === axis
        ? []
        : [...this.parameters[other].values.keys()]
            .sort((a, b) => Math.abs(a - point[other]) - Math.abs(b - point[other]))
            .map((given) => wanted.with(other, given))
            .filter((one) => this.allows(one))
            .slice(0, 1),
    );
  }

  /** Redraws each of the axes with that chance, until the limits hold. */
  draw(from: Point, axes: readonly number[], chance: number, random: Random): Point {
    for (let draws = 0; draws < MOST_DRAWS; draws++) {
      const point = from.map((index, axis) =>
        axes.includes(axis) && random.fraction() < chance
          ? random.below(this.parameters[axis].values.length)
          : index,
      );
      if (this.allows(point)) return point;
    }
    return from;
  }

  private fits(drive: Settings): boolean {
    return this.limits.allowsLayout(drive) && this.limits.allowsDram(drive);
  }

  /** Gives up the dearest step, again and again, until the cost is within the limit. */
  private cheapened(from: Point): Point {
    const roomy = this.atMostCost(Infinity);
    let point = from;
    while (this.costAt(point) > this.mostCost) {
      const cheapest = roomy
        .neighbours(point, this.pricedAxes)
        .reduce((best, one) => (this.costAt(one) < this.costAt(best) ? one : best), point);
      if (cheapest === point)
        throw new InputError(
          `--max-cost: the cheapest drive that was found costs ${this.costAt(point).toFixed(2)} times the starting one. Raise it.`,
        );
      point = cheapest;
    }
    return point;
  }

  private driveAt(point: Point): Settings {
    // The search asks this very often, and copying every setting would be most of its time.
    const drive = Object.create(this.startSettings) as Record<string, unknown>;
    this.parameters.forEach(({ name, values }, axis) => (drive[name] = values[point[axis]]));
    return drive as Settings;
  }

  private axesOf(group: RegExp): number[] {
    return this.axes.filter((axis) => group.test(this.parameters[axis].name));
  }

  private nearest(
    from: Point,
    group: RegExp,
    isAllowed: (drive: Settings) => boolean,
  ): Point | undefined {
    if (isAllowed(this.driveAt(from))) return from;
    return this.axesOf(group)
      .reduce(
        (points, axis) =>
          points.flatMap((point) =>
            this.parameters[axis].values.map((_, index) => point.with(axis, index)),
          ),
        [from],
      )
      .filter((point) => isAllowed(this.driveAt(point)))
      .sort((a, b) => this.distance(a, from) - this.distance(b, from))[0];
  }
}
