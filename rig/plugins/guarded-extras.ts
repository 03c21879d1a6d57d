import type { VendorCommand, VendorLogPage, VendorReply } from "../../firmware/commands/vendor";
import { quote } from "../../sim/errors";
import {
  BYTES,
  CYCLES,
  FUNCTION,
  Guard,
  NAME,
  OBJECT,
  oneOf,
  orNothing,
  type Rule,
  wholeNumber,
} from "./guard";
import type { UserCode } from "./user-code";

const MAX_COUNTERS = 1000;
/** With its prefix, a name must fit a row of the log page. */
const COUNTER_NAME = /^[A-Za-z]\w{0,47}$/;
const COUNT = wholeNumber(0, Number.MAX_SAFE_INTEGER);

const REPLY: Rule = {
  wanted:
    "nothing, or an object with any of status (0 to 0x7ff), result (32 bits) and data (a Uint8Array)",
  test: (reply) => {
    if (!OBJECT.test(reply)) return reply === undefined;
    const { status, result, data, ...others } = reply as VendorReply;
    return (
      orNothing(wholeNumber(0, 0x7ff)).test(status) &&
      orNothing(wholeNumber(-(2 ** 31), 2 ** 32 - 1)).test(result) &&
      orNothing(BYTES).test(data) &&
      Object.keys(others).length === 0 &&
      !BYTES.test(reply)
    );
  },
};

export function guardCommands(code: UserCode, commands: readonly VendorCommand[]): VendorCommand[] {
  const taken = new Set<string>();
  return commands.map((command) => {
    const guard = new Guard(code, "vendor command", command);
    const { name, cycles, opcode, queue = "admin" } = command;
    guard.checkFields({
      name: NAME,
      queue: orNothing(oneOf("admin", "io")),
      opcode: wholeNumber(queue === "io" ? 0x80 : 0xc0, 0xff),
      cycles: CYCLES,
      execute: FUNCTION,
    });
    if (taken.has(queue + opcode)) throw guard.fault(command.execute, "has the opcode of another.");
    taken.add(queue + opcode);
    return { name, cycles, opcode, queue, execute: guard.method("execute", REPLY) };
  });
}

export function guardLogPages(code: UserCode, pages: readonly VendorLogPage[]): VendorLogPage[] {
  return pages.map((page, index) => {
    const guard = new Guard(code, "log page", page);
    guard.checkFields({ name: NAME, id: wholeNumber(0xe0, 0xff), read: FUNCTION });
    if (pages.findIndex(({ id }) => id === page.id) < index)
      throw guard.fault(page.read, "has the id of another.");
    return { name: page.name, id: page.id, read: guard.method("read", BYTES) };
  });
}

export function guardCounters(
  code: UserCode,
  counters: Readonly<Record<string, number>>,
): () => Record<string, number> {
  const guard = new Guard(code, "counters object", counters);
  return () => {
    const entries = Object.entries(counters);
    if (entries.length > MAX_COUNTERS)
      throw guard.fault("counters", `has over ${MAX_COUNTERS} counters.`);
    for (const [name, value] of entries) {
      if (!COUNTER_NAME.test(name)) {
        throw guard.fault(
          name,
          `has ${quote(name)}. A name is a letter and up to 47 letters, digits and _.`,
        );
      }
      guard.checkValue(name, value, COUNT);
    }
    return Object.fromEntries(entries);
  };
}
