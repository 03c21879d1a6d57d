// Log pages 20h to 23h.
import {
  HANDLE_TYPES,
  ISOLATIONS,
  PLACEMENT_EVENT_LOG_BYTES,
  placementConfiguration,
  placementConfigurations,
  placementEvent,
  placementStatistics,
} from "../../nvme/placement";
import type { DriveState } from "./drive-state";

const IS_VALID = 1 << 7;
const HAS_VOLATILE_CACHE = 1 << 4;
const HOST_SPECIFIED = 1;

export function placementConfigurationsLog({ ftl, hasWriteCache }: DriveState): Buffer {
  const { streams, groupBytes, lanes } = ftl.parts.layout;
  const descriptorBytes = placementConfiguration.bytes + 8 * Math.ceil(streams / 2);
  const descriptors = ISOLATIONS.map((isolation) => {
    const descriptor = Buffer.alloc(descriptorBytes);
    for (let handle = 0; handle < streams; handle++)
      descriptor[placementConfiguration.bytes + 4 * handle] = HANDLE_TYPES[isolation];
    const fields = {
      descriptorBytes,
      attributes: IS_VALID | (hasWriteCache ? HAS_VOLATILE_CACHE : 0),
      reclaimGroups: 1,
      handles: streams,
      lastPlacementId: streams - 1,
      namespaces: 1,
      reclaimUnitBytes: groupBytes * lanes,
    };
    return placementConfiguration.encode(fields, descriptor);
  });
  const header = placementConfigurations.encode({
    lastConfiguration: descriptors.length - 1,
    logBytes: placementConfigurations.bytes + descriptors.length * descriptorBytes,
  });
  return Buffer.concat([header, ...descriptors]);
}

export function placementHandlesLog({ tags, fdp }: DriveState): Buffer {
  const page = Buffer.alloc(8 + 8 * tags.streams);
  page.writeUInt16LE(tags.streams);
  for (let handle = 0; handle < tags.streams && fdp.isOn; handle++)
    page[8 + 8 * handle] = HOST_SPECIFIED;
  return page;
}

export function placementStatisticsLog({ board, ftl, fdp }: DriveState): Buffer {
  const { cells, geometry } = board;
  return placementStatistics.encode({
    hostBytes: ftl.parts.lifetime.now.hostWrittenBytes - fdp.fact("fdpFromHostBytes"),
    mediaBytes: (cells.totals.programs - fdp.fact("fdpFromPrograms")) * geometry.pageBytes,
    erasedBytes: (cells.totals.erases - fdp.fact("fdpFromErases")) * geometry.blockBytes,
  });
}

/** Bit 0 of the log's own field asks for the host's events, and else it has the controller's. */
export function placementEventsLog({ fdp }: DriveState, specific: number): Buffer {
  const events = (specific & 1) === 1 ? fdp.events.host : fdp.events.controller;
  const header = Buffer.alloc(placementEvent.bytes);
  header.writeUInt32LE(events.length);
  return Buffer.concat([header, ...events], PLACEMENT_EVENT_LOG_BYTES);
}
