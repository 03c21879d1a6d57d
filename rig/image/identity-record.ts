import { MOST_KNOWN_HOSTS } from "../../host/serve/known-hosts";
import { IDENTITY_BYTES } from "../../nvme/identify";
import { InputError } from "../../sim/errors";
import { damaged, isSealed, seal } from "./container";
import type { ImageFile } from "./image-file";

// It has a sector of its own in the padding after the state. So an image gains it by one write
// that cannot tear, with no change to the header, and every release leaves it be.

const FORMAT = 1;
const AFTER_STATE_BYTES = 512;
/** A checksum, the format, the identity, the number of known hosts, and a checksum of each one's name. */
const RECORD_BYTES = 512;
const HOST_COUNT_AT = 8 + IDENTITY_BYTES;
const HOSTS_AT = HOST_COUNT_AT + 4;

export interface IdentityRecord {
  readonly identity: Buffer;
  readonly knownHosts: readonly number[];
}

/** Undefined for an image that has never been served. */
export function readIdentity(file: ImageFile, stateAt: number): IdentityRecord | undefined {
  const record = file.read(Buffer.alloc(RECORD_BYTES), stateAt + AFTER_STATE_BYTES);
  if (record.every((byte) => byte === 0)) return undefined;
  if (record.length < RECORD_BYTES || !isSealed(record, 0)) throw damaged("its identity");
  if (record.readUInt32LE(4) > FORMAT)
    throw new InputError("the image's identity is from a newer nandlab. Upgrade nandlab.");
  const length = Math.min(record.readUInt32LE(HOST_COUNT_AT), MOST_KNOWN_HOSTS);
  return {
    identity: record.subarray(8, HOST_COUNT_AT),
    knownHosts: Array.from({ length }, (_, index) => record.readUInt32LE(HOSTS_AT + 4 * index)),
  };
}

export function writeIdentity(
  file: ImageFile,
  stateAt: number,
  { identity, knownHosts }: IdentityRecord,
): void {
  const record = Buffer.concat([Buffer.alloc(8), identity], RECORD_BYTES);
  record.writeUInt32LE(FORMAT, 4);
  record.writeUInt32LE(knownHosts.length, HOST_COUNT_AT);
  knownHosts.forEach((host, index) => record.writeUInt32LE(host, HOSTS_AT + 4 * index));
  file.write(seal(record, 0), stateAt + AFTER_STATE_BYTES);
}
