import { ALL_NAMESPACES, Directive, NAMESPACE_ID, Status } from "../../nvme/constants";
import { streamParameters } from "../../nvme/placement";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";
import { finishWhenRecorded } from "./transfer";

const SUPPORTED = (1 << Directive.identify) | (1 << Directive.streams) | (1 << Directive.placement);
const OUTLASTS_RESETS = 1 << Directive.placement;

/** The directive in the high byte, and its operation in the low one. */
const enum Send {
  enable = 0x001,
  releaseId = 0x101,
  releaseResources = 0x102,
}

const enum Receive {
  identify = 0x001,
  parameters = 0x101,
  status = 0x102,
  allocate = 0x103,
}

function refusalOf({ tags }: DriveState, { entry }: Command): number {
  if (entry.namespaceId !== NAMESPACE_ID && entry.namespaceId !== ALL_NAMESPACES)
    return Status.invalidNamespace;
  const directive = (entry.dword11 >> 8) & 0xff;
  return directive === Directive.identify || directive === tags.enabled
    ? Status.success
    : Status.invalidField;
}

export function sendDirective(state: DriveState, command: Command): void {
  const { tags } = state;
  const { dword11 } = command.entry;
  const refusal = refusalOf(state, command);
  if (refusal !== Status.success) return command.finish(refusal);
  const operation = dword11 & 0xffff;
  if (operation === Send.enable) return enable(state, command);
  if (operation === Send.releaseId) tags.open.delete(dword11 >>> 16);
  else if (operation === Send.releaseResources) tags.allocate(0);
  else return command.finish(Status.invalidField);
  command.finish(Status.success);
}

function enable(state: DriveState, command: Command): void {
  const { tags, fdp, ftl } = state;
  const { dword12 } = command.entry;
  const [directive, enables] = [(dword12 >> 8) & 0xff, (dword12 & 1) === 1];
  if (directive === Directive.placement && !fdp.isOn)
    return command.finish(Status.placementDisabled);
  if (directive !== (fdp.isOn ? Directive.placement : Directive.streams))
    return command.finish(Status.invalidField);
  if (enables === (tags.enabled === directive)) return command.finish(Status.success);
  const saves = fdp.isOn && fdp.isSaved;
  if (saves && ftl.parts.health.isReadOnly) return command.finish(Status.writeFault);
  tags.enable(directive, enables);
  if (saves) finishWhenRecorded(state, command);
  else command.finish(Status.success);
}

/** The data to send, or a status. */
export function receiveDirective(state: DriveState, command: Command): Buffer | number {
  const { tags, blockBytes } = state;
  const { dword10, dword11, dword12 } = command.entry;
  const refusal = refusalOf(state, command);
  if (refusal !== Status.success) return refusal;
  const operation = dword11 & 0xffff;
  const maxStreams = tags.streams - 1;
  if (operation === Receive.allocate) {
    if (tags.allocated > 0) return Status.invalidField;
    if (maxStreams === 0) return Status.streamAllocationFailed;
    tags.allocate((command.result = Math.min(dword12 & 0xffff, maxStreams)));
    return Status.success;
  }
  const bytes = 4 * ((dword10 >>> 0) + 1);
  if (bytes > state.maxTransferBytes) return Status.invalidField;
  const sized = (page: Uint8Array): Buffer => Buffer.concat([page], bytes);
  if (operation === Receive.identify)
    return sized(
      Object.assign(new Uint8Array(96), {
        0: SUPPORTED,
        32: 1 | (1 << tags.enabled),
        64: OUTLASTS_RESETS,
      }),
    );
  if (operation === Receive.status)
    return sized(
      new Uint8Array(
        Uint16Array.of(tags.open.size, ...[...tags.open.keys()].sort((a, b) => a - b)).buffer,
      ),
    );
  if (operation !== Receive.parameters) return Status.invalidField;
  const { chunkBytes, pageBytes, groupBytes } = state.ftl.parts.layout;
  const writeBytes = Math.max(chunkBytes, pageBytes);
  const { allocated, open } = tags;
  const counts = {
    maxStreams,
    allocated,
    available: maxStreams - allocated,
    openInSubsystem: allocated > 0 ? 0 : open.size,
    openInNamespace: open.size,
  };
  return sized(
    streamParameters.encode({
      ...counts,
      writeBlocks: writeBytes / blockBytes,
      granularity: groupBytes / writeBytes,
    }),
  );
}
