import { InputError, quote } from "../sim/errors";
import { Structure } from "./structure";

// NVMe over Fabrics, revision 1.1.

export const DISCOVERY_NQN = "nqn.2014-08.org.nvmexpress.discovery";
export const ANY_CONTROLLER = 0xffff;
const MOST_NQN_BYTES = 223;

/** A name for a subsystem. Linux's options end at a comma, so that is left out with the unprintable. */
export function parseNqn(text: string): string {
  if (!/^nqn\.\d{4}-(0[1-9]|1[0-2])\.[a-zA-Z\d][!-+\--~]*$/.test(text)) {
    throw new InputError(
      `${quote(String(text))} is not an NVMe qualified name. Give one such as nqn.2026-12.dev.nandlab:drive1, in ASCII with no space or comma.`,
    );
  }
  if (text.length > MOST_NQN_BYTES)
    throw new InputError(`it has ${text.length} characters. Shorten it to ${MOST_NQN_BYTES}.`);
  if (text === DISCOVERY_NQN)
    throw new InputError("that is the discovery service's name. Choose another.");
  return text;
}

/** In the low byte of dword 1. */
export const enum FabricsType {
  setProperty = 0,
  connect = 1,
  getProperty = 4,
}

export const enum FabricsStatus {
  incompatibleFormat = 0x180,
  invalidParameters = 0x182,
}

/** The top byte of an SGL descriptor. */
export const enum SglType {
  inCapsule = 0x01,
  byTransport = 0x5a,
}

export const connectData = new Structure(1024, {
  controllerId: { at: 16, bytes: 2 },
  subsystemNqn: { at: 256, bytes: 256, padding: "\0" },
  hostNqn: { at: 512, bytes: 256, padding: "\0" },
});

/** Log 70h, with one entry. */
export const discoveryLog = new Structure(2048, {
  generation: { at: 0, bytes: 8 },
  entries: { at: 8, bytes: 8 },
  /** 3 is TCP. */
  transport: { at: 1024, bytes: 1 },
  /** 1 is IPv4, and 2 IPv6. */
  addressFamily: { at: 1025, bytes: 1 },
  /** 2 is a subsystem with namespaces. */
  subsystemType: { at: 1026, bytes: 1 },
  portId: { at: 1028, bytes: 2 },
  controllerId: { at: 1030, bytes: 2 },
  maxAdminQueueSize: { at: 1032, bytes: 2 },
  port: { at: 1056, bytes: 32, padding: " " },
  subsystemNqn: { at: 1280, bytes: 256, padding: "\0" },
  address: { at: 1536, bytes: 256, padding: " " },
});
