import { openWorkload } from "../../host/catalog/open-workload";
import { configure } from "../../rig/settings/configure";
import { Clock } from "../../sim/clock";
import { GiB } from "../../sim/units";

const OP_NAMES = ["read", "write", "trim", "flush", "forcedWrite"];

/** What a workload asks of a drive that answers everything in the same time. */
export function requestsOf(path, set = {}, capacityBytes = GiB, latencyNs = 1000) {
  return requestsOfPlan(plannerOf(path, set, capacityBytes)(1), latencyNs);
}

/** Opens a workload once, and fits it to the drive for any seed. */
export function plannerOf(path, set, capacityBytes) {
  const { settings } = configure({ set });
  const workload = openWorkload(path, settings);
  const drive = { capacityBytes, blockBytes: 512, maxTransferBytes: 131072 };
  return (seed) => workload.plan({ ...drive, settings, seed, tenant: 0 });
}

export function requestsOfPlan(plan, latencyNs = 1000) {
  Array.from(plan.survey(() => {}));
  const clock = new Clock();
  const [requests, waiting] = [[], []];
  const timer = clock.createTimer(() => waiting.shift()());
  const submit = (op, offset, bytes, timeNs, onDone) => {
    requests.push({ op: OP_NAMES[op], offset, bytes, timeNs });
    waiting.push(onDone);
    clock.schedule(timer, clock.nowNs + latencyNs);
  };
  plan.start({ clock, endNs: Infinity, isBackedUp: false, submit });
  clock.runSlice(Infinity);
  plan.close?.();
  return requests;
}
