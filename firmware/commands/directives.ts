import { ALL_NAMESPACES, Directive, NAMESPACE_ID, Status } from "../../nvme/constants";
import {
  placementConfigurations,
  placementStatistics,
  streamParameters,
} from "../../nvme/placement";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";

const SUPPORTED = (1 << Directive.identify) | (1 << Directive.streams) | (1 << Directive.placement);
const PERSISTENTLY_ISOLATED = 2;
const HOST_SPECIFIED = 1;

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

export function sendDirective(state: DriveState, command: Command): number {
  const { tags } = state;
  const { dword11, dword12 } = command.entry;
  const refusal = refusalOf(state, command);
  if (refusal !== Status.success) return refusal;
  const operation = dword11 & 0xffff;
  if (operation === Send.releaseId) tags.open.delete(dword11 >>> 16);
  else if (operation === Send.releaseResources) tags.allocate(0);
  else if (operation !== Send.enable) return Status.invalidField;
  else {
    const [directive, enables] = [(dword12 >> 8) & 0xff, (dword12 & 1) === 1];
    if (directive === Directive.placement && !tags.hasPlacementFeature)
      return Status.placementDisabled;
    if (directive !== (tags.hasPlacementFeature ? Directive.placement : Directive.streams))
      return Status.invalidField;
    if (enables !== (tags.enabled === directive))
      tags.enable(enables ? directive : Directive.identify);
  }
  return Status.success;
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
    return sized(Object.assign(new Uint8Array(64), { 0: SUPPORTED, 32: 1 | (1 << tags.enabled) }));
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

export function placementConfigurationsLog({ tags, ftl }: DriveState): Buffer {
  const handles = Buffer.alloc(8 * Math.ceil(tags.streams / 2));
  for (let handle = 0; handle < tags.streams; handle++) handles[4 * handle] = PERSISTENTLY_ISOLATED;
  const logBytes = placementConfigurations.bytes + handles.length;
  const sizes = {
    logBytes,
    descriptorBytes: logBytes - 16,
    reclaimUnitBytes: ftl.parts.layout.groupBytes,
  };
  return Buffer.concat([
    placementConfigurations.encode({
      ...sizes,
      attributes: 0x80,
      reclaimGroups: 1,
      handles: tags.streams,
      lastPlacementId: tags.streams - 1,
      namespaces: 1,
    }),
    handles,
  ]);
}

export function placementHandlesLog({ tags }: DriveState): Buffer {
  const page = Buffer.alloc(8 + 8 * tags.streams);
  page.writeUInt16LE(tags.streams);
  for (let handle = 0; handle < tags.streams && tags.hasPlacementFeature; handle++)
    page[8 + 8 * handle] = HOST_SPECIFIED;
  return page;
}

export function placementStatisticsLog({ board: { cells, geometry }, ftl }: DriveState): Buffer {
  return placementStatistics.encode({
    hostBytes: ftl.parts.lifetime.now.hostWrittenBytes,
    mediaBytes: cells.totals.programs * geometry.pageBytes,
    erasedBytes: cells.totals.erases * geometry.blockBytes,
  });
}
