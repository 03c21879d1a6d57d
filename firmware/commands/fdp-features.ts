// Features 1Dh and 1Eh, which alone can be saved.
import {
  ALL_NAMESPACES,
  Directive,
  ENDURANCE_GROUP_ID,
  Feature,
  FeatureCapability,
  FeatureSelect,
  NAMESPACE_ID,
  SAVE_FEATURE,
  Status,
} from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import { ISOLATIONS } from "../../nvme/placement";
import type { PlacementFact } from "../ftl/system/lifetime";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";
import { EVENT_FACTS } from "./fdp";
import { finishWhenRecorded, listOf, reply } from "./transfer";

export function isPlacementFeature({ dword10 }: SubmissionEntry): boolean {
  const feature = dword10 & 0xff;
  return feature === Feature.flexiblePlacement || feature === Feature.placementEvents;
}

function refusalOfEvents({ fdp, tags }: DriveState, entry: SubmissionEntry): number {
  if (!fdp.isOn) return Status.placementDisabled;
  if (entry.namespaceId === ALL_NAMESPACES) return Status.invalidField;
  if (entry.namespaceId !== NAMESPACE_ID) return Status.invalidNamespace;
  return (entry.dword11 & 0xffff) < tags.streams ? Status.success : Status.invalidField;
}

export function getPlacementFeature(state: DriveState, command: Command): void {
  const { entry } = command;
  const select = (entry.dword10 >> 8) & 7;
  const isEvents = (entry.dword10 & 0xff) === Feature.placementEvents;
  const valueOf = (name: PlacementFact): number => {
    if (select === FeatureSelect.current) return state.fdp.fact(name);
    return select === FeatureSelect.saved ? state.ftl.parts.lifetime.stored[name] : 0;
  };
  if (select > FeatureSelect.capabilities) return command.finish(Status.invalidField);
  if (select === FeatureSelect.capabilities) {
    command.result =
      FeatureCapability.saveable |
      FeatureCapability.changeable |
      (isEvents ? FeatureCapability.perNamespace : 0);
    return command.finish(Status.success);
  }
  if (!isEvents) {
    command.result = valueOf("fdpFeature");
    return command.finish(Status.success);
  }
  const refusal = refusalOfEvents(state, entry);
  if (refusal !== Status.success) return command.finish(refusal);
  const [handle, mostTypes] = [entry.dword11 & 0xffff, (entry.dword11 >> 16) & 0xff];
  const rows = [...EVENT_FACTS].map(([type, name]) => [type, (valueOf(name) >>> handle) & 1]);
  command.result = rows.length;
  reply(
    state,
    command,
    mostTypes === 0 ? Status.success : Buffer.from(rows.slice(0, mostTypes).flat()),
  );
}

export function setPlacementFeature(state: DriveState, command: Command): void {
  const { dword10 } = command.entry;
  const saves = (dword10 & SAVE_FEATURE) !== 0;
  const set = (dword10 & 0xff) === Feature.placementEvents ? setEvents : setConfiguration;
  const isRefused = saves && state.ftl.parts.health.isReadOnly;
  const status = isRefused ? Status.featureNotSaveable : set(state, command, saves);
  if (saves && status === Status.success) finishWhenRecorded(state, command);
  else command.finish(status);
}

/** The specification has the host delete its namespaces first, which this drive cannot do. */
function setConfiguration({ fdp, tags }: DriveState, { entry }: Command, saves: boolean): number {
  const [enduranceGroup, index] = [entry.dword11 & 0xffff, (entry.dword12 >> 8) & 0xff];
  if (enduranceGroup !== ENDURANCE_GROUP_ID || index >= ISOLATIONS.length)
    return Status.invalidField;
  const enables = (entry.dword12 & 1) === 1;
  if (enables) tags.enable(Directive.streams, false);
  fdp.configure(enables ? (index << 8) | 1 : 0, saves);
  return Status.success;
}

function setEvents(state: DriveState, command: Command, saves: boolean): number {
  const { fdp } = state;
  const { dword11, dword12 } = command.entry;
  const refusal = refusalOfEvents(state, command.entry);
  if (refusal !== Status.success) return refusal;
  if (saves && !fdp.isSaved) return Status.featureNotSaveable;
  const types = listOf(state, command, (dword11 >> 16) & 0xff);
  if (typeof types === "number") return types;
  const bit = 1 << (dword11 & 0xffff);
  const changed = (mask: number): number => ((dword12 & 1) === 1 ? mask | bit : mask & ~bit) >>> 0;
  const [current, saved]: Partial<Record<PlacementFact, number>>[] = [{}, {}];
  for (const type of types) {
    const name = EVENT_FACTS.get(type);
    if (name === undefined) return Status.invalidField;
    current[name] = changed(fdp.fact(name));
    saved[name] = changed(state.ftl.parts.lifetime.stored[name]);
  }
  // Saving one handle's must not save what was only set for another.
  if (saves) fdp.set(saved, true);
  fdp.set(current, false);
  return Status.success;
}
