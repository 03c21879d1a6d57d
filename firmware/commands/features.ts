import {
  AdminOpcode,
  ALL_NAMESPACES,
  Feature,
  FeatureCapability,
  FeatureSelect,
  NAMESPACE_ID,
  Status,
} from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import { MiB, NS_PER_US } from "../../sim/units";
import { Barrier } from "../buffer/barrier";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";
import { MAX_IO_QUEUES } from "./queues";
import { DEFAULT_THRESHOLDS_KELVIN } from "./thermometer";

const COMPOSITE_SENSOR = 0;
const ALL_SENSORS = 0xf;
const RESERVED_IN_ARBITRATION = 0xf8;

/** The specification requires these. Nothing in the model depends on them, so they cannot be set. */
const FIXED_VALUES = new Map<number, number>([
  [Feature.powerManagement, 0],
  [Feature.errorRecovery, 0],
  [Feature.interruptCoalescing, 0],
  [Feature.interruptVector, 0],
  [Feature.writeAtomicity, 0],
  [Feature.asyncEvents, 0],
]);

function queueCounts(submissions: number, completions: number): number {
  return ((completions - 1) << 16) | (submissions - 1);
}

/** The index of the temperature threshold that a command names. Past the last, for a sensor that we lack. */
function thresholdOf({ opcode, dword11 }: SubmissionEntry): number {
  const sensor = (dword11 >> 16) & 0xf;
  const isOurs =
    sensor === COMPOSITE_SENSOR || (sensor === ALL_SENSORS && opcode === AdminOpcode.setFeatures);
  return isOurs ? (dword11 >> 20) & 3 : DEFAULT_THRESHOLDS_KELVIN.length;
}

/** Undefined for a feature that this drive lacks. */
function valueOf(
  state: DriveState,
  entry: SubmissionEntry,
  isCurrent: boolean,
): number | undefined {
  const feature = entry.dword10 & 0xff;
  if (feature === Feature.temperatureThreshold) {
    const thresholds = isCurrent ? state.thermometer.thresholdsKelvin : DEFAULT_THRESHOLDS_KELVIN;
    return thresholds.at(thresholdOf(entry));
  }
  if (feature === Feature.arbitration) return isCurrent ? state.arbiter.feature : 0;
  // Its value names the vector that was asked about.
  if (feature === Feature.interruptVector) {
    const vector = entry.dword11 & 0xffff;
    return vector > MAX_IO_QUEUES ? undefined : vector;
  }
  if (feature === Feature.numberOfQueues) {
    const { grantedSubmissions, grantedCompletions } = state.queues;
    return isCurrent
      ? queueCounts(grantedSubmissions, grantedCompletions)
      : queueCounts(MAX_IO_QUEUES, MAX_IO_QUEUES);
  }
  if (feature === Feature.volatileWriteCache && state.hasWriteCache) {
    return isCurrent ? Number(state.buffer.isWriteBack) : 1;
  }
  if (feature === Feature.readTarget) {
    const targetNs = state.ftl.allocation?.targetsNs[entry.dword11];
    return targetNs && (isCurrent ? targetNs / NS_PER_US : 0);
  }
  return FIXED_VALUES.get(feature);
}

export function getFeatures(state: DriveState, command: Command): number {
  const feature = command.entry.dword10 & 0xff;
  const select = (command.entry.dword10 >> 8) & 7;
  const value = valueOf(state, command.entry, select === FeatureSelect.current);
  if (value === undefined || select > FeatureSelect.capabilities) return Status.invalidField;
  const capabilities =
    (FIXED_VALUES.has(feature) ? 0 : FeatureCapability.changeable) |
    (feature === Feature.errorRecovery ? FeatureCapability.perNamespace : 0);
  command.result = select === FeatureSelect.capabilities ? capabilities : value;
  return Status.success;
}

export function setFeatures(state: DriveState, command: Command): void {
  const { dword10, dword11, namespaceId } = command.entry;
  const feature = dword10 & 0xff;
  const current = valueOf(state, command.entry, true);
  const namesNamespace = namespaceId !== 0 && namespaceId !== ALL_NAMESPACES;
  if (current === undefined) return command.finish(Status.invalidField);
  if (dword10 < 0) return command.finish(Status.featureNotSaveable);
  if (namesNamespace && namespaceId !== NAMESPACE_ID)
    return command.finish(Status.invalidNamespace);
  if (namesNamespace && feature !== Feature.errorRecovery) {
    return command.finish(Status.featureNotNamespaceSpecific);
  }
  if (feature === Feature.volatileWriteCache) return setWriteCache(state, command);
  if (feature === Feature.numberOfQueues) return command.finish(setQueueCounts(state, command));
  if (feature === Feature.temperatureThreshold) {
    state.thermometer.thresholdsKelvin[thresholdOf(command.entry)] = dword11 & 0xffff;
    return command.finish(Status.success);
  }
  if (feature === Feature.arbitration) {
    state.arbiter.feature = dword11 & ~RESERVED_IN_ARBITRATION;
    return command.finish(Status.success);
  }
  if (feature === Feature.readTarget) return command.finish(setReadTarget(state, command, current));
  command.finish(dword11 === current ? Status.success : Status.featureNotChangeable);
}

function setWriteCache({ buffer, ftl }: DriveState, command: Command): void {
  buffer.isWriteBack = (command.entry.dword11 & 1) === 1;
  const barrier: Barrier = new Barrier(ftl, () =>
    command.finish(barrier.hasFailed ? Status.writeFault : Status.success),
  );
  barrier.open(!buffer.isWriteBack);
  if (!buffer.isWriteBack) buffer.persistAll(barrier);
  barrier.close();
}

/** Data stays on the chips that a target gave it, so the target stands until the power goes. */
function setReadTarget({ ftl }: DriveState, { entry }: Command, currentUs: number): number {
  const [targetUs, sizeMiB] = [entry.dword12 >>> 0, entry.dword13 >>> 0];
  if (targetUs === 0 || sizeMiB === 0) return Status.invalidField;
  if (currentUs > 0) return targetUs === currentUs ? Status.success : Status.commandSequenceError;
  ftl.allocation?.setTarget(entry.dword11, targetUs * NS_PER_US, sizeMiB * MiB);
  return Status.success;
}

function setQueueCounts({ queues }: DriveState, command: Command): number {
  const lastSubmission = command.entry.dword11 & 0xffff;
  const lastCompletion = command.entry.dword11 >>> 16;
  if (queues.hasIoQueues) return Status.commandSequenceError;
  if (lastSubmission === 0xffff || lastCompletion === 0xffff) return Status.invalidField;
  queues.grantedSubmissions = Math.min(lastSubmission + 1, MAX_IO_QUEUES);
  queues.grantedCompletions = Math.min(lastCompletion + 1, MAX_IO_QUEUES);
  command.result = queueCounts(queues.grantedSubmissions, queues.grantedCompletions);
  return Status.success;
}
