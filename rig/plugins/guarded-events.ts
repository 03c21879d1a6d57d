// The guards of the parts that hear from the drive as it runs.
import type { ArbiterPolicy, WaitingQueue } from "../../firmware/commands/arbiter";
import type { CachePolicy } from "../../firmware/buffer/cache-policies";
import type {
  CommandAdmission,
  FirmwareEvents,
  SlcPolicy,
} from "../../firmware/extension/interface";
import type { PacingPolicy } from "../../firmware/ftl/gc/pacing-policies";
import { NS_PER_SECOND } from "../../sim/units";
import { FUNCTION, Guard, oneOf, orNothing, POLICY, type Rule, wholeNumber } from "./guard";
import type { UserCode } from "./user-code";

/** Linux gives a command up after 30 s. */
const MOST_HOLD_NS = 10 * NS_PER_SECOND;
const EVENTS = [
  "boot",
  "arrived",
  "completed",
  "overwritten",
  "trimmed",
  "closed",
  "collected",
  "idle",
] as const;

const NO_PROMISE: Rule = {
  wanted: "at once, and not with a promise",
  test: (value) => !(value instanceof Promise),
};
const YES_OR_NO = oneOf(true, false);

function upTo(most: number, wanted: string): Rule {
  return { wanted, test: (value) => typeof value === "number" && value >= 0 && value <= most };
}

export function guardEvents(code: UserCode, events: FirmwareEvents): FirmwareEvents {
  const guard = new Guard(code, "events object", events);
  guard.checkFields({
    ...POLICY,
    ...Object.fromEntries(EVENTS.map((name) => [name, orNothing(FUNCTION)])),
  });
  const handlers = EVENTS.filter((name) => events[name] !== undefined).map((name) => [
    name,
    guard.method(name, NO_PROMISE),
  ]);
  return { name: events.name, cycles: events.cycles, ...Object.fromEntries(handlers) };
}

export function guardTimers(code: UserCode): (callback: () => void) => void {
  return (callback) => new Guard(code, "timer", { callback }).method("callback", NO_PROMISE)();
}

export function guardAdmission(code: UserCode, policy: CommandAdmission): CommandAdmission {
  const guard = new Guard(code, "admission policy", policy);
  guard.checkFields({ ...POLICY, holdNs: FUNCTION });
  const hold = upTo(MOST_HOLD_NS, "nanoseconds, from 0 to 10 seconds' worth");
  return { name: policy.name, cycles: policy.cycles, holdNs: guard.method("holdNs", hold) };
}

export function guardArbiter(code: UserCode, policy: ArbiterPolicy): ArbiterPolicy {
  const guard = new Guard(code, "arbiter", policy);
  guard.checkFields({ ...POLICY, pick: FUNCTION });
  const pick = guard.method("pick", NO_PROMISE);
  return {
    name: policy.name,
    cycles: policy.cycles,
    pick: (line) => {
      const places = wholeNumber(0, line.length - 1);
      const at = (place: number): WaitingQueue => {
        if (!places.test(place)) throw new RangeError(`a place in line is ${places.wanted}.`);
        const { id, queueClass, waiting, outstanding } = line.at(place);
        return { id, queueClass, waiting, outstanding };
      };
      const place = pick({ length: line.length, at, weightOf: (of) => line.weightOf(of) });
      if (places.test(place)) return place;
      throw guard.wrongAnswer("pick", place, places.wanted);
    },
  };
}

export function guardPacing(code: UserCode, policy: PacingPolicy): PacingPolicy {
  const guard = new Guard(code, "pacing policy", policy);
  guard.checkFields({ ...POLICY, bytesPerSecond: FUNCTION });
  const rate = upTo(Infinity, "a number from 0 to Infinity");
  return {
    name: policy.name,
    cycles: policy.cycles,
    bytesPerSecond: guard.method("bytesPerSecond", rate),
  };
}

export function guardCache(code: UserCode, policy: CachePolicy): CachePolicy {
  const guard = new Guard(code, "cache policy", policy);
  guard.checkFields({ ...POLICY, keeps: FUNCTION });
  const keeps = guard.method("keeps", YES_OR_NO);
  return {
    name: policy.name,
    cycles: policy.cycles,
    keeps: ({ chunk, isNew, hits, wasPrefetched }) => keeps({ chunk, isNew, hits, wasPrefetched }),
  };
}

export function guardSlc(code: UserCode, policy: SlcPolicy): SlcPolicy {
  const guard = new Guard(code, "SLC policy", policy);
  guard.checkFields({ ...POLICY, takes: FUNCTION });
  return { name: policy.name, cycles: policy.cycles, takes: guard.method("takes", YES_OR_NO) };
}
