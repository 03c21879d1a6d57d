import { join } from "node:path";
import { inspect } from "../../index";
import { fileWith, ROOT } from "./files";
import { requestsOf } from "./requests";

export const TRACES = join(ROOT, "test", "fixtures", "traces");

export const inspectText = (text, set = {}) => inspect(fileWith("trace", text), { set });
export const noticesOf = async (text, set = {}) =>
  (await inspectText(text, set)).notices.join("\n");

/** Each request as "µs operation offset bytes". */
export const listedFile = (path, set = {}) =>
  requestsOf(path, set).map(
    ({ op, offset, bytes, timeNs }) => `${timeNs / 1e3} ${op} ${offset} ${bytes}`,
  );
export const listed = (text, set = {}) => listedFile(fileWith("trace", text), set);

export const BLK = {
  read: 1,
  write: 2,
  flush: 4,
  sync: 8,
  pc: 512,
  notify: 1024,
  discard: 8192,
  fua: 32768,
};
/** Each action's code, and its category. */
const ACTIONS = { Q: [1, 16], D: [7, 64], C: [8, 128], note: [0, 0] };

/** A synthetic struct blk_io_trace. */
export function blktraceEvent(
  {
    timeNs,
    sector = 0,
    bytes = 0,
    category,
    action = "D",
    cpu = 0,
    sequence = 0,
    minor = 0,
    payload = "",
  },
  isLittleEndian = true,
) {
  const event = Buffer.concat([Buffer.alloc(48), Buffer.from(payload)]);
  const view = new DataView(event.buffer, event.byteOffset);
  const [code, own] = ACTIONS[action];
  const words = {
    0: 0x65617407,
    4: sequence,
    24: bytes,
    28: ((category | own) << 16) | code,
    32: 9,
    36: (259 << 20) | minor,
    40: cpu,
  };
  for (const [at, word] of Object.entries(words)) view.setUint32(Number(at), word, isLittleEndian);
  view.setBigUint64(8, BigInt(timeNs), isLittleEndian);
  view.setBigUint64(16, BigInt(sector), isLittleEndian);
  view.setUint16(46, payload.length, isLittleEndian);
  return event;
}
